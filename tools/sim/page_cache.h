#pragma once

#include "model/page_set.h"
#include "sim/disk.h"

#include <list>
#include <unordered_map>

namespace pagehint::sim {

/// The kernel's side of a simulation: which pages are resident, dirty and on the disk. At its
/// capacity it reclaims the least recently used block by itself, as a memory cgroup would.
///
/// Every range is whole pages of one block. A call that starts I/O returns when that will be done.
class PageCache {
public:
  PageCache(const Machine &machine, BlockSize blockSize, size_t limitBytes, size_t capacityBytes);

  /// Gives pages contents on the disk. Any others are holes, which are filled without a read.
  void markStored(AddressRange pages);

  /// Brings in what is absent. A huge folio needs the whole block to be absent.
  Time read(AddressRange pages, bool mayUseHugeFolio, Time now);
  /// Dirties the folios of the pages, which must be resident.
  void markDirty(AddressRange pages, Time now);
  Time writeBack(AddressRange pages, Time now);
  /// Frees the pages that are clean, and whose reads are done.
  void evict(AddressRange pages, Time now);
  /// Loses the contents, in memory and on the disk.
  void discard(AddressRange pages);

  bool isDirty(Block block) const {
    return blocks_.contains(block) && blocks_.at(block).dirty.any();
  }
  size_t residentBytes(AddressRange pages) const;
  size_t residentBytes() const { return residentPages_ * PageBytes; }
  /// What the kernel has had to take by itself.
  uint64_t reclaimedBytes() const { return reclaimedPages_ * PageBytes; }
  const Disk &disk() const { return disk_; }

private:
  struct Read {
    PageSet pages;
    Time done;
  };

  struct Folios {
    PageSet resident;
    PageSet dirty;
    PageSet stored;
    bool isHuge = false;
    std::vector<Read> reads; ///< Those that may still be under way.
    std::list<Block>::iterator lruPosition;
  };

  PageSet setOf(AddressRange pages) const;
  Folios &foliosOf(AddressRange pages);
  Time reclaim(size_t pages, Time now);
  Time writeBack(Folios &folios, const PageSet &pages, Time now);
  Time handleFolios(size_t count, Time now);
  void remove(Folios &folios, const PageSet &pages);

  Machine machine_;
  BlockSize blockSize_;
  size_t capacityPages_;
  size_t mostDirtyPages_;
  Disk disk_;
  std::unordered_map<Block, Folios> blocks_;
  std::list<Block> lru_; ///< The blocks that have resident pages, the least recently used first.
  Time processorFreeAt_;
  size_t residentPages_ = 0;
  size_t dirtyPages_ = 0;
  uint64_t reclaimedPages_ = 0;
};

} // namespace pagehint::sim
