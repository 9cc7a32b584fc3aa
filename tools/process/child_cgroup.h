#pragma once

#include "budget/cgroup.h"
#include "support/result.h"

#include <memory>

namespace pagehint {

/// A memory cgroup below the caller's own, which is left as it is.
class ChildCgroup {
public:
  static Result<std::unique_ptr<ChildCgroup>> create(size_t limitBytes);
  ChildCgroup(const ChildCgroup &) = delete;
  ChildCgroup &operator=(const ChildCgroup &) = delete;
  ~ChildCgroup();

  const char *name() const { return parent_.isV2 ? "cgroup-v2" : "cgroup-v1"; }

  /// Moves the calling process in.
  std::optional<Error> enter() const;

  std::optional<size_t> peakBytes() const;
  std::optional<size_t> usedBytes() const;
  bool ranOutOfMemory() const;

private:
  ChildCgroup(Cgroup parent, std::string folder)
      : parent_(std::move(parent)), folder_(std::move(folder)) {}

  std::optional<Error> set(const char *file, size_t value) const;

  Cgroup parent_;
  std::string folder_;
};

/// How many processes of the caller's cgroup have been killed for lack of memory.
uint64_t killsInOwnCgroup();

} // namespace pagehint
