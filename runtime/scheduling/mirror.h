#pragma once

#include "policies/cache.h"
#include "support/blocks.h"
#include "support/range_map.h"
#include "support/region.h"

#include <set>

namespace pagehint {

/// A model of the page cache, for the files whose residency the kernel hides. It is told what the
/// kernel is told, and evicts as the kernel's policy would. Blocks of other memory are ignored.
class Mirror {
public:
  explicit Mirror(BlockSize blockSize);

  /// What is resident stays so, and loses its rank.
  void setPolicy(const PolicyMaker &maker);
  /// Empty while no such file has been mapped.
  std::string policyName() const { return wasUsed_ ? policyName_ : ""; }
  /// The room that the kernel has for these files.
  void setCapacity(size_t bytes);

  void add(AddressRange range, const Region &region);
  void remove(AddressRange range);
  /// The first part of such a file that ends above `address`, or else an empty range.
  AddressRange partAfter(uintptr_t address) const;

  /// A sweep has claimed the block. If it is resident the kernel takes no notice, since the mapping
  /// is advised as random meanwhile.
  void use(Block block);
  /// The kernel has been told that the block may go.
  void cool(Block block);
  /// Puts what is known in place of what was predicted.
  void correct(Block block, bool isResident);

  /// Resident, and not cooled.
  bool isWarm(Block block) const { return warm_.contains(block); }
  size_t warmBytes() const { return warm_.size() * blockSize_.bytes(); }

  /// Null unless all of the range is mapped and has been used, since other processes may have
  /// cached the rest.
  std::optional<uint64_t> residentBytes(const FileIdentity &file, Interval<uint64_t> range) const;

private:
  void evictOne();

  BlockSize blockSize_;
  std::string policyName_;
  bool wasUsed_ = false;
  size_t frames_ = NoFrame - 1;
  RangeMap<Region> files_;
  Cache cache_;
  std::set<Block> seen_;
  std::set<Block> warm_;
};

} // namespace pagehint
