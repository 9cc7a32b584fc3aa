#pragma once

#include "os/page_map.h"
#include "prediction/predictor.h"
#include "sources/residency_scanner.h"

namespace pagehint {

/// Finds out which blocks the program uses, from its page tables. A block that has more entries
/// than at the last look has been used. Unmapping it, which loses nothing in a shared mapping,
/// makes its next use show too.
class Sampler {
public:
  Sampler(Model &model, Store &store, ResidencyScanner &scanner, Observer &observer,
          Predictor *predictor)
      : model_(model), store_(store), scanner_(scanner), observer_(observer),
        predictor_(predictor) {}

  /// Does what is due, and returns when more will be. It opens a file, so it must run on a thread
  /// whose descriptors the program cannot close.
  Time step(Time now);
  /// Makes the block's next use show. With `onlyIfCheap`, that may be left undone.
  void unmap(Block block, Time now, bool onlyIfCheap = false);
  void forget(BlockRange blocks);

  /// Whether the program has lately had to wait for the disk.
  bool isFaulting(Time now) const { return now - lastFault_ < tuning.faultingLifetime; }

private:
  struct Mapped {
    size_t bytes = 0;
    bool isHuge = false;
    uint64_t order = 0; ///< Its key in toUnmap_.
    PageSet pages;      ///< Only in a region that has small ones.
  };

  /// Until a whole round has passed over a region, what was mapped long ago looks new.
  static constexpr unsigned RoundsToKnow = 2;

  size_t effort() const { return model_.journal.isKept ? tuning.tracingEffort : 1; }
  /// Whether any use of a block is of interest, and not only those that teach the runtime.
  bool recordsAll() const { return model_.hasPolicy || model_.journal.isKept; }
  bool isWanted(const PagedRegion &region) const;
  size_t rest(Time now) const;
  void sample(Time now);
  void endRound();
  std::vector<Mapped> readPageTables(BlockRange blocks);
  void compare(Block block, Mapped found);
  void noticePages(Block block, PageSet fresh);
  void noticeFirstUse(Block block);
  void noticeUse(Block block, bool isFirst);
  void unmapSome(Time now);
  Duration costOfNextUse(Block block, const Mapped &mapped) const;

  Model &model_;
  Store &store_;
  ResidencyScanner &scanner_;
  Observer &observer_;
  Predictor *predictor_; ///< Null if prediction is off.
  std::optional<os::PageMap> pageMap_;
  uintptr_t cursor_ = 0;
  unsigned rounds_ = 0;
  std::map<Block, Mapped> mapped_;
  std::map<uint64_t, Block> toUnmap_;  ///< In the order of their use.
  std::map<Block, PageSet> usedPages_; ///< Under a policy, in regions that have small pages.
  uint64_t lastOrder_ = 0;
  bool takesOldest_ = false;

  uint64_t diskActivity_ = 0;
  Time lastFault_;
  Time lastSample_;
  Duration sampleCost_{};
  Time nextUnmap_;
};

} // namespace pagehint
