#pragma once

#include "os/files.h"
#include "support/job_record.h"

#include <sys/types.h>

namespace pagehint::os {

/// A file in shared memory where one user's processes each keep a record. A record counts while its
/// slot is locked, and the kernel lifts that lock however the process ends.
class PeerTable {
public:
  /// With an empty path, it is the usual one of whoever the user is at each moment.
  explicit PeerTable(std::string path) : path_(std::move(path)) {}

  /// Takes a slot if it has none. Where it cannot, the process goes unseen.
  void publish(JobRecord record);

  /// The records of all other living processes in this container.
  std::vector<JobRecord> readOthers() const;

  /// The same for every user's usual table, which only root can open.
  static std::vector<JobRecord> readEveryUsers();

private:
  std::string path() const;
  bool join(const Descriptor &file);

  std::string path_;
  FileIdentity joined_;
  size_t slot_ = 0;
  void *lockHolder_ = nullptr;
};

} // namespace pagehint::os
