// The processes that share a limit, and each one's part of it.
#pragma once

#include "support/job_record.h"

#include <span>
#include <string>
#include <vector>

namespace pagehint {

/// Memory that a batch system has given a job, and that no cgroup need enforce.
struct JobLimit {
  std::string name;
  size_t bytes = 0;
};

/// The same number in every process and every release. The machine's name is empty.
uint64_t groupNamed(std::string_view name);

/// Another process that has the runtime.
struct Peer {
  JobRecord record;
  size_t touchedBytes = 0; ///< Its resident ordinary memory.
  size_t mappedBytes = 0;
  /// It cannot give anything up, so the kernel is left to take its pages.
  bool isStopped = false;

  bool isIn(std::string_view group) const;
  size_t ordinaryBytes() const;
  /// The paged data that it may have in memory before it next looks at its budget.
  size_t heldBytes() const;
};

struct PeerGroup {
  std::vector<Peer> peers;
  /// How many processes are known to be coming, this one included.
  size_t expected = 1;
  size_t ownOrdinaryBytes = 0;
};

struct PeerShare {
  size_t bytes = 0;
  size_t owedBytes = 0; ///< The part of it that peers have yet to give up.
};

/// Divides memory so that all have the same, ordinary memory included, but for those that want less
/// or cannot do with less. The pool leaves out the peers' ordinary memory. This process is taken to
/// want all that it can get.
PeerShare fairShare(size_t poolBytes, size_t ownOrdinaryBytes, std::span<const Peer> peers);

} // namespace pagehint
