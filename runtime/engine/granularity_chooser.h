#pragma once

#include "engine/recent_units.h"
#include "engine/trial_schedule.h"
#include "model/model.h"

#include <deque>

namespace pagehint {

/// Makes the one choice of how much a page fault in each region reads.
///
/// Hints say whether a loop wants blocks or pieces. Where nothing hints, scratch starts with
/// blocks, and nothing shows how much of a huge page is used. So now and then the arrays that are
/// being read go on trial in small pages, which do show it. What the program then uses is priced at
/// each granularity, and the array gets the cheapest.
class GranularityChooser {
public:
  using Entry = RegionTable::Entry;

  explicit GranularityChooser(Model &model) : model_(model) {}

  void choose(Entry &region);
  /// Ends the choices that were made for hints which have fallen silent.
  void review();

  // A hint has asked for a fetch. `isSwept` says that the program will use all of the block.
  void noteBlockFetch(Block block, bool isSwept);
  void notePageFetch(Entry &region);

  /// Bytes have been read, and no hint says how many of them are wanted.
  void noteMiss(Block block, size_t bytes);
  /// The program has begun to use pages of a watched array.
  void noteUse(Block block, const PageSet &pages);

  /// Starts any trials that are due, so it is only for a caller that can watch pages.
  void startTrials(TrialSchedule::Usage usage);
  void noteThreads(size_t count);
  /// Follows the program's own MADV_RANDOM, which other advice would otherwise undo.
  void expectRandomAccess(AddressRange range, bool isRandom);

private:
  using Prices = PagedRegion::Use::Prices;

  Granularity best(const PagedRegion &region) const;
  void chooseForAll();
  void startTrial(Entry &region, Duration timePerBlock);
  bool continuesRecentRun(AddressRange run);
  void charge(Entry &region, const Prices &added);

  Model &model_;
  RecentUnits recentBlocks_;
  RecentUnits recentSpans_; ///< Of the size that the kernel is taken to read around a fault.
  bool hasTooManyThreads_ = false;
  bool hadPolicy_ = false; ///< At the last review.
  Time nextReview_;
  TrialSchedule schedule_;
  uint64_t sweptBytes_ = 0;
  std::deque<AddressRange> recentRuns_;
};

} // namespace pagehint
