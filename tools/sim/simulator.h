#pragma once

#include "engine/engine.h"
#include "prediction/predictor.h"
#include "sim/simulated_store.h"
#include "sources/residency_scanner.h"

namespace pagehint::sim {

/// What is fixed for one simulated run.
struct Setup {
  Machine machine;
  size_t limitBytes = 0;
  size_t ordinaryBytes = 0; ///< The part of the limit that cannot be paged.
  BlockSize blockSize{HugePageBytes};
  Mode mode = Mode::Buffered;
  Discarding discarding = Discarding::On;
  bool predicts = true;

  /// What the runtime would make of these.
  PagingBudget budget() const;
};

struct Outcome {
  Duration elapsed{};
  Duration stall{}; ///< The part of that in which the program waited.
  uint64_t readBytes = 0;
  uint64_t writtenBytes = 0;
  uint64_t reclaimedBytes = 0; ///< By the kernel, because the engine had let memory fill up.
  uint64_t operations = 0;
  /// Of the operations and their times. It stays the same as long as the engine's decisions do.
  uint64_t digest = 0;
};

/// Runs the runtime's engine against a simulated clock, disk and page cache. The caller plays the
/// program. While its calls take time, the helper thread's work goes on as it would beside them.
class Simulator {
public:
  explicit Simulator(const Setup &setup);

  void addRegion(AddressRange range, Backing backing);
  void removeRegion(AddressRange range);
  /// Says that scratch has contents from before the simulation.
  void markStored(AddressRange range) { store_.markStored(range); }
  void choosePolicy(const PolicyMaker &maker) { engine_.policies().setRules({{"", maker}}); }

  void compute(Duration time) { runUntil(now_ + time); }
  /// Loads or stores, and waits for any page faults. `isHinted` is false for an access that the
  /// runtime could learn of only by sampling.
  void access(AddressRange range, bool write, bool isHinted = true);
  /// The engine sees the request when the helper next polls.
  void send(ThreadIndex thread, const Request &request);

  // These wait as a program does, and return false if the wait timed out.
  bool awaitRoom(Block block);
  bool discard(DiscardCall call, AddressRange pages);

  /// Hints are off while the data fits.
  bool isHinting() const { return model_.dataBytes() > model_.budget.bytes; }
  const Model &model() const { return model_; }
  const Discarder &discarder() const { return engine_.discarder(); }
  const SimulatedStore &store() const { return store_; }
  Outcome outcome() const;

  /// Sees each operation as it starts.
  std::function<void(const Operation &)> onOperation = [](const Operation &) {};

private:
  template <typename Condition>
  bool waitUntil(Condition isOver, Duration longest);
  Time nextWake() const { return std::min(nextPoll_, store_.nextCompletion()); }
  void runUntil(Time end);
  void serve();
  void predict();
  void takeRequests();
  void addToDigest(const Operation &operation);

  std::unique_ptr<BlockMap> map_ = std::make_unique<BlockMap>();
  Model model_;
  Engine engine_{model_};
  SimulatedStore store_;
  ResidencyScanner scanner_{model_, store_, engine_};
  std::optional<Predictor> predictor_;
  std::set<Block> unseenUses_; ///< A sample finds them in the order of their addresses.
  std::vector<std::pair<ThreadIndex, Request>> requests_;
  const Time start_{std::chrono::hours(1)};
  Time now_ = start_;
  Time nextPoll_ = start_;
  Time nextScan_ = start_;
  Outcome outcome_;
};

} // namespace pagehint::sim
