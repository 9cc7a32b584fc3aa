#pragma once

#include "budget/budget_tracker.h"
#include "config/settings.h"
#include "config/statistics.h"
#include "engine/engine.h"
#include "limits/peer_registration.h"
#include "sources/channels.h"
#include "sources/hidden_file_scanner.h"
#include "sources/sampler.h"
#include "sources/stall_sampler.h"
#include "store/live_store.h"
#include "trace/recorder.h"

namespace pagehint {

/// The body of the helper thread's loop. It carries requests, observations and the budget to the
/// engine, and the engine's operations to the store. It knows nothing of locks or other threads.
class PagingLoop {
public:
  /// What the helper thread cannot do itself.
  struct Host {
    std::function<void(std::string)> warn;
    std::function<void(std::string)> loadPolicies;
  };

  PagingLoop(const Options &options, const Budget &budget, std::unique_ptr<BudgetSource> source,
             BlockSize blockSize, BlockMap &map, Channels &channels, Host host);

  // These run on the helper thread.
  void start(os::Doorbell &doorbell);
  /// Returns how long the next iteration can wait.
  Duration iterate();
  /// The work that is due only now and then: the budget and the settings.
  void measure(Time now);
  void flushTrace(bool isLast);

  // These run on any thread.
  /// Requests that are still queued must meet the state that they were made for.
  void takeRequests(Time now);
  void addRegion(AddressRange range, const Region &region);
  void removeRegion(AddressRange range);
  void discard(DiscardCall call, AddressRange pages);
  void expectRandomAccess(AddressRange range, bool isRandom);
  void setOrdinaryBytes(size_t bytes);
  /// From now on, follows changes of the registries.
  void follow(const Settings &settings) { settings_ = settings; }
  void describe(Statistics &statistics) const;
  /// Turns the hints off for good.
  void stop();

  const Model &model() const { return model_; }
  bool hasPrivateDescriptors() const { return hasPrivateDescriptors_; }
  Engine &engine() { return engine_; }
  LiveStore &store() { return *store_; }

private:
  bool scan(Time now, bool isUrgent);
  void learnFrom(const std::string &path);
  bool mayLackHints(Time now) const;
  Time sample(Time now);
  void predict(Time now);
  void applyBudget();
  void rereadSettings(Settings &settings, Time now);
  void loadNodeProfile(const Settings &settings);

  const Options options_;
  const Host host_;
  Channels &channels_;
  PeerRegistration &registration_;
  std::unique_ptr<BudgetSource> budgetSource_;
  BudgetTracker budget_;
  Model model_;
  Engine engine_{model_};
  const std::unique_ptr<LiveStore> store_ =
      makePageCacheStore(model_, options_, budget_.measured());
  ResidencyScanner scanner_{model_, *store_, engine_};
  HiddenFileScanner hiddenScanner_{model_, engine_};
  const bool predicts_ = options_.predicting == Predicting::On && options_.mode != Mode::Off;
  Predictor predictor_{model_};
  Sampler sampler_{model_, *store_, scanner_, engine_, predicts_ ? &predictor_ : nullptr};
  StallSampler stallSampler_{model_, options_.reportsCosts()};
  std::optional<Recorder> recorder_;
  std::optional<Settings> settings_;
  std::string nodeProfilePath_;
  size_t peakPeers_ = 0;
  size_t peakOrdinaryBytes_ = 0;
  bool hasPrivateDescriptors_ = false;
  bool hasNewRegions_ = false;
  bool isStopped_ = false;
  std::map<ThreadIndex, Time> lastRequests_; ///< Of the threads that have hinted lately.
  Time lastRequest_;
  Time nextScan_;
  Time nextCensus_;
  Time nextReread_;
};

} // namespace pagehint
