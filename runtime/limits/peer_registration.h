#pragma once

#include "budget/peer_group.h"
#include "config/options.h"
#include "os/peer_table.h"
#include "support/mutex.h"

#include <unistd.h>

namespace pagehint {

/// This process's place among its user's others. Any thread may use it.
class PeerRegistration {
public:
  explicit PeerRegistration(const Options &options);

  /// The process's own. Made on first use, and anew in a child. Callers hold the runtime's lock.
  static PeerRegistration &of(const Options &options);

  /// Tells the others how much ordinary memory is allocated, or is about to be, beside what was
  /// inherited from the parent.
  void claim(size_t ordinaryBytes, size_t inheritedBytes, size_t limitBytes);

  /// Takes the sizes and times from `paging`.
  void report(const JobRecord &paging);

  bool hasPeers();
  PeerGroup peerGroup(size_t expected);

private:
  void publish() REQUIRES(mutex_);

  const pid_t process_ = getpid();
  Mutex mutex_;
  os::PeerTable table_ GUARDED_BY(mutex_);
  std::string jobName_;
  JobRecord record_ GUARDED_BY(mutex_);
  bool knowsGroups_ GUARDED_BY(mutex_) = false;
  size_t claimedBytes_ GUARDED_BY(mutex_) = 0;
  size_t inheritedBytes_ GUARDED_BY(mutex_) = 0;
  size_t allocatedBytes_ GUARDED_BY(mutex_) = 0;
};

} // namespace pagehint
