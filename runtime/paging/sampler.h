#pragma once

#include "os/page_map.h"
#include "paging/mappings.h"
#include "paging/survey.h"

namespace pagehint {

/// Finds out which blocks the program uses, from its page tables. A block that has more entries
/// than at the last look has been used. Dropping its entries, which loses nothing in a shared
/// mapping, makes its next use show too.
class Sampler {
public:
  Sampler(BlockSize blockSize, Scheduler &scheduler, Survey &survey, Mappings &mappings)
      : blockSize_(blockSize), scheduler_(scheduler), survey_(survey), mappings_(mappings) {}

  void add(AddressRange range, const Region &region);
  void remove(AddressRange range);

  /// Does what is due, and returns when more will be. It opens a file, so it must run on a thread
  /// whose descriptors the program cannot close.
  Time step(Time now);

  /// Whether the program has lately had to wait for the disk.
  bool isFaulting(Time now) const;

private:
  struct Mapped {
    size_t bytes = 0;
    bool isHuge = false;
    uint64_t turn = 0; ///< Its key in toWatch_.
  };

  using MappedBlocks = std::map<Block, Mapped>;

  int effort() const;
  void scan(Time now);
  std::vector<Mapped> readPageTables(BlockRange blocks);
  void compare(BlockRange blocks, const std::vector<Mapped> &found);
  void noticeFirstUse(Block block);
  MappedBlocks::iterator forget(MappedBlocks::iterator position);
  void watchSome(Time now);
  Duration costOfNextUse(Block block, const Mapped &mapped) const;

  BlockSize blockSize_;
  Scheduler &scheduler_;
  Survey &survey_;
  Mappings &mappings_;
  std::optional<os::PageMap> pageMap_;
  RangeMap<bool> visible_;
  uintptr_t cursor_ = 0;
  unsigned rounds_ = 0;
  MappedBlocks mapped_;
  std::map<uint64_t, Block> toWatch_; ///< In the order of their use.
  bool takesOldest_ = false;
  uint64_t turns_ = 0;

  uint64_t diskActivity_ = 0;
  std::optional<Time> lastFault_;
  Time lastScan_;
  Duration scanCost_{};
  Time nextWatch_;
};

} // namespace pagehint
