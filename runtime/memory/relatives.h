#pragma once

#include <cstddef>
#include <sys/types.h>
#include <vector>

namespace pagehint {

/// The processes that share this one's ordinary memory since a fork. Each of them may copy all of
/// it, with no call that the runtime sees, and with no change in its resident size.
class Relatives {
public:
  /// Counts in a child that is about to be made. Returns whether all are now to be watched, because
  /// their copies could pass `mostBytes`.
  bool expectChild(size_t ordinaryBytes, size_t mostBytes);
  void addChild(pid_t child);
  void restartInChild();

  /// Forgets the children that have ended, or run another program.
  void review();

  /// How many others share with this process, or 0 unless they are to be watched.
  size_t watched() const { return areWatched_ ? elders_ + children_.size() : 0; }

private:
  struct Child {
    pid_t id;
    size_t bytes;
  };

  size_t copyableBytes() const;

  std::vector<Child> children_;
  size_t nextBytes_ = 0;
  /// The parent, and all who shared with it when this process was made.
  size_t elders_ = 0;
  bool areWatched_ = false;
  bool areEldersWatched_ = false;
};

} // namespace pagehint
