#pragma once

#include "os/threads.h"
#include "service/paging_loop.h"
#include "service/task_queue.h"

#include <unistd.h>

namespace pagehint {

/// Runs the PagingLoop on a helper thread, and is how the program's threads reach it: it has the
/// lock, and does the waiting. A pager lasts as long as its process.
class Pager {
public:
  /// Null if no thread can be started. `report` is called now and then, on a helper that has no
  /// descriptor of the program's.
  static Pager *start(const Options &options, size_t ordinaryBytes,
                      std::unique_ptr<BudgetSource> budgetSource, void (*report)() = nullptr);

  void attach(AddressRange range, const Region &region);
  /// Once this returns, no request will touch the range.
  void detach(AddressRange range);
  /// Says how much ordinary memory is allocated, touched or not.
  void setOrdinaryBytes(size_t bytes);
  /// Takes whole pages. Unless it only marks them, it returns when no drop of them is left to come.
  void discard(DiscardCall call, AddressRange pages = AllAddresses);

  void choosePolicies(const std::string &text, std::vector<PolicyRule> rules);
  void assignPolicy(AddressRange range, const PolicyMaker &maker);
  void nameArray(AddressRange range, const std::string &callers);
  void expectRandomAccess(AddressRange range, bool isRandom);
  /// From now on, follows changes of the registries.
  void follow(const Settings &settings);

  /// The resident part of a file that mincore cannot see, if the shadow cache knows it.
  std::optional<uint64_t> shadowedBytes(const FileIdentity &file, Interval<uint64_t> range);
  /// The way of doing I/O is known once a region has been attached.
  void describe(Statistics &statistics);
  /// Completes the trace. Ends the process if any scratch has been lost, so that it cannot seem to
  /// have succeeded.
  void prepareToExit();

  /// Has a helper that shares the program's descriptors run a task.
  void post(std::function<void()> task) { tasks_.post(std::move(task)); }

  // For threads that hint, which never take the lock.
  Channels &channels() { return channels_; }
  const BlockMap &map() const { return map_; }
  BlockSize blockSize() const { return blockSize_; }
  /// False if the range can stay in memory as it is.
  bool gainsFromOverwrite(AddressRange pages) const;
  /// Sleeps until a block has been given room. The thread would otherwise sleep in a page fault,
  /// which takes no notice of the budget.
  void awaitRoom(Block block, Tag tag);

private:
  Pager(const Options &options, const Budget &budget, BlockSize blockSize,
        std::unique_ptr<BudgetSource> budgetSource);

  void supervise();
  void serve();
  bool measureIfDue() REQUIRES(mutex_);
  void reloadPolicies(const std::string &text);
  void stop();
  void exitIfWritesWereLost() REQUIRES(mutex_);

  const pid_t process_ = getpid();
  const BlockSize blockSize_;
  const os::OriginalStandardError standardError_;
  BlockMap map_;
  Channels channels_;
  os::Doorbell work_;
  os::Doorbell progress_;
  TaskQueue tasks_;
  void (*report_)() = nullptr;

  Mutex mutex_;
  std::condition_variable iterated_;
  PagingLoop loop_ GUARDED_BY(mutex_);
  std::string policyText_ GUARDED_BY(mutex_);
  std::optional<std::string> wantedPolicyText_ GUARDED_BY(mutex_); ///< It may have failed to load.
  std::optional<Error> lostWrites_ GUARDED_BY(mutex_);
  /// Set once all the program's threads have ended.
  std::optional<os::ThreadTraits> firstThread_ GUARDED_BY(mutex_);
  Time nextMeasurement_ GUARDED_BY(mutex_);
  bool haveRegionsChanged_ GUARDED_BY(mutex_) = false;
  bool isExiting_ GUARDED_BY(mutex_) = false;
  bool isStopped_ GUARDED_BY(mutex_) = false;
};

} // namespace pagehint
