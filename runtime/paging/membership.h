#pragma once

#include "budget/party.h"
#include "config/options.h"
#include "os/job_board.h"

#include <mutex>

namespace pagehint {

/// This process's place among its user's others. Any thread may use it.
class Membership {
public:
  /// Made on first use, and anew in a child. Callers take turns.
  static Membership &of(const Options &options);

  /// Tells the others how much ordinary memory is allocated, or is about to be.
  void claim(size_t ordinaryBytes, size_t limitBytes);

  struct Paging {
    size_t limitBytes = 0;
    size_t minimumBytes = 0;
    size_t ordinaryBytes = 0;
    size_t dataBytes = 0;
    size_t budgetBytes = 0;
    size_t residentBytes = 0;
  };

  void report(const Paging &paging);

  bool hasPeers();
  Party party(size_t expected);

private:
  explicit Membership(const Options &options);

  void publish();

  std::mutex mutex_;
  os::JobBoard board_;
  std::string jobName_;
  JobRecord record_;
  bool knowsGroups_ = false;
  size_t claimedBytes_ = 0;
  size_t allocatedBytes_ = 0;
};

} // namespace pagehint
