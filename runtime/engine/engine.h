#pragma once

#include "engine/piece_prefetcher.h"
#include "model/store.h"

namespace pagehint {

/// Turns requests into operations that keep the resident blocks within the budget. It hands each
/// input to the part that it concerns, and runs the parts in order. None of them makes a system
/// call or reads a clock, so a live process, the simulator and the tests all run the same code.
class Engine final : public Observer {
public:
  explicit Engine(Model &model) : model_(model) {}

  void addRegion(AddressRange range, const Region &region);
  void removeRegion(AddressRange range);
  void nameArray(AddressRange range, const std::string &callers);
  void setBudget(const PagingBudget &budget);
  void expectLatency(Duration latency) { prefetcher_.expectLatency(latency); }

  void handle(ThreadIndex thread, const Request &request, Time now);
  void handle(DiscardCall call, AddressRange pages);
  void observeResidency(Block block, size_t residentBytes, bool predatesProgram) override;
  bool observeUse(Block block) override;
  void observePages(Block block, const PageSet &pages) override;
  void observeStoreToHuge(Block block) override;
  void observeUnmapped(Block block) override;

  /// The operations to start now. Each must come back through complete().
  std::vector<Operation> schedule(Time now);
  void complete(const Completion &completion);

  GranularityChooser &granularity() { return granularity_; }
  PolicyRouter &policies() { return policies_; }
  const Discarder &discarder() const { return discarder_; }
  bool evictsUnhinted() const { return reclaimer_.evictsUnhinted(); }
  size_t peakResidentBytes() const { return peakResidentBytes_; }
  size_t peakDirtyBytes() const { return peakDirtyBytes_; }

private:
  void record(ThreadIndex thread, const Request &request);
  void recordFault(Block block, size_t bytes);

  Model &model_;
  Dispatcher dispatcher_{model_};
  GranularityChooser granularity_{model_};
  Audit audit_{model_};
  PolicyRouter policies_{model_};
  Replacement replacement_{model_, policies_};
  WriteBack writeBack_{model_, dispatcher_, replacement_};
  Discarder discarder_{model_, dispatcher_, replacement_};
  Reclaimer reclaimer_{model_, dispatcher_, replacement_, writeBack_, discarder_};
  Prefetcher prefetcher_{model_,       dispatcher_, granularity_, audit_,
                         replacement_, reclaimer_,  writeBack_,   discarder_};
  PiecePrefetcher pieces_{model_, dispatcher_, granularity_, replacement_, prefetcher_};
  size_t peakResidentBytes_ = 0;
  size_t peakDirtyBytes_ = 0;
};

} // namespace pagehint
