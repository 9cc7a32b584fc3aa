#pragma once

#include "process/child_cgroup.h"
#include "process/child_process.h"
#include "support/byte_size.h"

namespace pagehint {

/// Kernel is a cgroup or systemd.
enum class Enforcer : uint8_t { Auto, Kernel, Cgroup, Systemd, Runtime };

/// A way of holding a command to a memory limit.
struct Confinement {
  const char *name = "none";
  std::unique_ptr<ChildCgroup> cgroup;
  /// Goes before the command.
  std::vector<std::string> launcher;
  /// Set if the runtime alone keeps the limit.
  std::optional<size_t> runtimeLimit;

  /// Auto takes the first way that works, and says so if that is the runtime alone.
  static Result<Confinement> make(size_t limitBytes, Enforcer enforcer,
                                  const Supervisor &supervisor);

  /// Puts the calling process under the limit. A lower `ceiling` from its environment still holds.
  std::optional<Error> enter(std::optional<MemoryLimit> ceiling) const;
};

} // namespace pagehint
