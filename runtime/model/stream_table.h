#pragma once

#include "model/stream.h"

#include <map>
#include <vector>

namespace pagehint {

/// The streams of all threads, and which of them are moving.
class StreamTable {
public:
  struct Slot : Stream {
    ThreadIndex thread = 0;
    uint64_t advanceNumber = 0; ///< Of its last advance, among all its thread's.
  };

  void advance(ThreadIndex thread, const Request &request, Time now);
  void finish(ThreadIndex thread, Tag tag);

  /// Null for a tag that has never swept.
  Stream *find(ThreadIndex thread, Tag tag);

  /// Not every sweep announces its end.
  void restIdle(Time now);

  /// Ends the sweeps that have announced any of the blocks.
  void restWithin(BlockRange blocks);

  const std::vector<Slot *> &live() const { return live_; }

  /// Whether some stream is using the block, or is about to.
  bool protects(Block block) const;

private:
  template <typename Predicate>
  void restIf(Predicate shouldRest);

  std::map<std::pair<ThreadIndex, Tag>, Slot> slots_;
  std::map<ThreadIndex, uint64_t> advances_;
  std::vector<Slot *> live_;
};

} // namespace pagehint
