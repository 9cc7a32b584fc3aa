#pragma once

#include "engine/dispatcher.h"
#include "engine/replacement.h"

#include <set>

namespace pagehint {

/// Drops contents that the program has no use for, rather than writing them or reading them.
///
/// A page is first marked, then due, then being discarded. Only the mark can be taken back, so the
/// program may rely on a page again only once isDiscarding() is false. Ranges are whole pages.
class Discarder {
public:
  Discarder(Model &model, Dispatcher &dispatcher, Replacement &replacement)
      : model_(model), dispatcher_(dispatcher), replacement_(replacement) {}

  void handle(DiscardCall call, AddressRange pages);
  void endLastRead(BlockRange blocks);
  /// The range is no longer mapped.
  void forget(AddressRange range);
  /// The kernel has brought in a block, or has taken it, by itself.
  void noteArrival(Block block);
  void noteLoss(Block block) { flush(block); }

  /// Starts the discards that are due.
  void run();
  /// Frees memory by discarding marked pages. Returns false if none can go now.
  bool reclaim();
  /// Has an eviction discard the marked pages of its block, rather than write them.
  void addTo(Operation &eviction);
  void complete(const Operation &operation);

  bool hasResidentMarks() const { return !residentMarked_.empty(); }
  bool hasResidentMarks(Block block) const { return residentMarked_.contains(block); }
  bool isDue(AddressRange pages) const { return due_.find(pages) != nullptr; }
  bool isDiscarding(AddressRange pages) const;
  /// The parts of a range whose contents may be dropped at all.
  std::vector<AddressRange> eligibleParts(AddressRange range) const;

private:
  void mark(AddressRange pages);
  void unmark(AddressRange pages);
  void drop(AddressRange pages);
  void overwrite(AddressRange pages);
  size_t markedBytes(Block block) const {
    return marked_.sizeWithin(model_.blockSize.addresses(block));
  }
  void flush(Block block);
  std::vector<AddressRange> takeMarked(Block block);

  Model &model_;
  Dispatcher &dispatcher_;
  Replacement &replacement_;
  RangeMap<bool> marked_;
  std::set<Block> residentMarked_; ///< Blocks whose marked pages are in memory.
  RangeMap<bool> due_;
  std::vector<AddressRange> inFlight_;
};

} // namespace pagehint
