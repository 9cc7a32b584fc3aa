#pragma once

#include "model/store.h"
#include "os/page_tables.h"
#include "os/virtual_memory.h"
#include "store/device.h"
#include "store/fault_advice.h"
#include "store/huge_read_probe.h"
#include "store/open_files.h"

namespace pagehint {

/// The kernel's page cache as a store. It turns each operation into the system calls that suit the
/// region, and has an executor make them. docs/runtime.md lists them.
///
/// But where noted, only the thread that called start() may use it.
class PageCacheStore final : public Store {
public:
  PageCacheStore(Model &model, const Options &options)
      : model_(model), ioMethod_(options.ioMethod), backend_(options.backend) {}

  /// `hasPrivateDescriptors` says that the program cannot close this thread's descriptors.
  void start(os::Doorbell &doorbell, bool hasPrivateDescriptors);
  /// Prepares the regions that were added, and lets go of those that were removed.
  void updateRegions();

  void submit(std::vector<Operation> operations, Time now) override;
  /// As Executor::await. It uses nothing that other threads do, so it needs no lock.
  void await(os::Doorbell::Ticket ticket, Duration timeout) {
    doneJobs_ = executor_->await(ticket, timeout);
  }
  std::vector<Completion> takeCompleted(Time now) override;
  /// Waits for what is running, and ends the executor's threads.
  void stop() { executor_.reset(); }

  /// Makes the next use of the range fault, without a read. Returns false where it cannot.
  bool unmapPages(AddressRange range);
  OpenFiles &files() { return files_; }

  // For any thread that has the model's lock.
  bool addResidentBytes(AddressRange range, std::span<size_t> bytesByBlock) override;
  /// True of any writable region if the kernel does not say.
  bool isModified(AddressRange range) const;
  /// Jobs are numbered in the order of their start.
  uint64_t lastJob() const { return lastJob_; }
  bool mayTouch(AddressRange range, uint64_t lastJob) const;
  FaultAdvice &advice() { return advice_; }
  const char *executorName() const { return executorName_; }
  const char *residencySource() const { return device_.wasUsed() ? "kernel" : "mincore"; }

private:
  using Steps = std::vector<os::Step>;
  using Entry = RegionTable::Entry;

  struct Running {
    Operation operation;
    Time started;
    std::vector<std::shared_ptr<const SecondMapping>> mappings; ///< They must outlast the job.
  };

  Steps stepsFor(const Operation &operation, Time now);
  void addDiscard(AddressRange range, Steps &steps) const;
  void addPageFetches(const Operation &operation, Time now, Steps &steps);
  void addBlockFetch(const Operation &operation, AddressRange part, Entry &entry, Time now,
                     Steps &steps);
  void addPredictedFetch(AddressRange part, Entry &entry, Steps &steps);
  void addPartialEviction(AddressRange range, const Entry &entry, Steps &steps);
  void addEviction(AddressRange range, const Entry &entry, Steps &steps);

  Model &model_;
  const IoMethod ioMethod_;
  const Backend backend_;
  const bool countsHugeMisses_ = os::countsHugeMisses();
  const bool canPopulate_ = os::canPopulate();
  FaultAdvice advice_{model_};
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
