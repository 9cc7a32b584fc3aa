#include "memory/relatives.h"

#include "os/thread_census.h"

namespace pagehint {

bool Relatives::expectChild(size_t ordinaryBytes, size_t mostBytes) {
  nextBytes_ = ordinaryBytes;
  if (copyableBytes() + nextBytes_ > mostBytes || std::has_single_bit(children_.size() / 64))
    review();
  areWatched_ = areEldersWatched_ || copyableBytes() + nextBytes_ > mostBytes;
  return areWatched_;
}

void Relatives::addChild(pid_t child) { children_.push_back({child, nextBytes_}); }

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
