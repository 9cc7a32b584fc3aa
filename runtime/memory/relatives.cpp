#include "memory/relatives.h"

#include "os/thread_census.h"

#include <utility>

namespace pagehint {

bool Relatives::expectChild(size_t ordinaryBytes, size_t mostBytes) {
  // Each look at a child reads a file, so the list may grow a little stale.
  constexpr size_t ChildrenPerReview = 64;
  nextBytes_ = ordinaryBytes;
  if (copyableBytes() + nextBytes_ > mostBytes || children_.size() % ChildrenPerReview == 0)
    review();
  areWatched_ = areEldersWatched_ || copyableBytes() + nextBytes_ > mostBytes;
  return areWatched_;
}

void Relatives::addChild(pid_t child) {
  if (nextBytes_ > 0)
    children_.push_back({child, std::exchange(nextBytes_, 0)});
}

void Relatives::restartInChild() {
  elders_ += children_.size() + 1;
  children_.clear();
  areEldersWatched_ = areWatched_;
}

void Relatives::review() {
  std::erase_if(children_, [](const Child &child) { return !os::isStillForked(child.id); });
}

size_t Relatives::copyableBytes() const {
  size_t bytes = 0;
  for (const Child &child : children_)
    bytes += child.bytes;
  return bytes;
}

} // namespace pagehint
