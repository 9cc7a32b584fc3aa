#pragma once

#include "os/page_tables.h"
#include "os/virtual_memory.h"
#include "store/device.h"
#include "store/huge_read_probe.h"
#include "store/live_store.h"
#include "store/open_files.h"

namespace pagehint {

/// The kernel's page cache as a store. It turns each operation into the system calls that suit the
/// region, and has an executor make them. docs/runtime.md says why.
class PageCacheStore final : public LiveStore {
public:
  PageCacheStore(Model &model, const Options &options)
      : model_(model), ioMethod_(options.ioMethod), backend_(options.backend) {}

  void start(os::Doorbell &doorbell, bool hasPrivateDescriptors) override;
  void updateRegions() override;
  void followGranularities() override;
  void stop() override { executor_.reset(); }

  void submit(std::vector<Operation> operations, Time now) override;
  void await(os::Doorbell::Ticket ticket, Duration timeout) override {
    doneJobs_ = executor_->await(ticket, timeout);
  }
  std::vector<Completion> takeCompleted(Time now) override;
  uint64_t lastJob() const override { return lastJob_; }
  bool mayTouch(AddressRange range, uint64_t lastJob) const override;

  bool addResidentBytes(AddressRange range, std::span<size_t> bytesByBlock) override;
  bool isModified(AddressRange range) const override;
  bool unmapPages(AddressRange range) override;
  std::optional<Error> lostWrites(Time now, bool isLast) override {
    return files_.lostWrites(now, isLast);
  }
  size_t cachedScratchBytes(Time now) override { return files_.cachedScratchBytes(now); }
  const char *ioMethod() const override { return executorName_; }
  const char *residencySource() const override { return device_.wasUsed() ? "kernel" : "mincore"; }

private:
  using Steps = std::vector<os::Step>;
  using Entry = RegionTable::Entry;

  struct Running {
    Operation operation;
    Time started;
    std::vector<std::shared_ptr<const SecondMapping>> mappings; ///< They must outlast the job.
  };

  Steps stepsFor(const Operation &operation);
  void addDiscard(AddressRange range, Steps &steps) const;
  void addPageFetches(const Operation &operation, Steps &steps);
  void addBlockFetch(const Operation &operation, AddressRange part, Entry &entry, Steps &steps);
  void addPredictedFetch(AddressRange part, Entry &entry, Steps &steps);
  bool unmapForWriting(AddressRange part, const PagedRegion &region);
  void addPartialEviction(AddressRange range, const Entry &entry, Steps &steps);
  void addEviction(AddressRange range, const Entry &entry, Steps &steps);

  Model &model_;
  const IoMethod ioMethod_;
  const Backend backend_;
  const bool countsHugeMisses_ = os::countsHugeMisses();
  const bool canPopulate_ = os::canPopulate();
  HugeReadProbe probe_;
  OpenFiles files_;
  Device device_;
  std::optional<os::PageTables> pageTables_; ///< Set if the thread has private descriptors.
  std::optional<pthread_t> thread_;
  std::unique_ptr<os::Executor> executor_;
  const char *executorName_ = "none";
  std::map<uint64_t, Running> running_;
  std::vector<uint64_t> doneJobs_;
  uint64_t lastJob_ = 0;
  std::vector<unsigned char> residency_; ///< A buffer for mincore.
};

} // namespace pagehint
