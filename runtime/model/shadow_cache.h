#pragma once

#include "model/region_table.h"
#include "policies/cache.h"

#include <set>

namespace pagehint {

/// A model of the page cache, for the files whose residency the kernel hides. It is told what the
/// kernel is told, and evicts as the kernel's policy would. Blocks of other memory are ignored.
class ShadowCache {
public:
  ShadowCache(BlockSize blockSize, const RegionTable &regions);

  /// What is resident stays so, and loses its rank.
  void setPolicy(const PolicyMaker &maker);
  std::string policyName() const { return isInUse ? policyName_ : ""; }
  /// The room that the kernel has for these files.
  void setCapacity(size_t bytes);

  /// The blocks are no longer mapped.
  void forget(BlockRange blocks);

  /// A sweep has claimed the block. If it is resident the kernel takes no notice, since the mapping
  /// is advised as random meanwhile.
  void use(Block block);
  /// The kernel has been told that the block may go.
  void deactivate(Block block);
  /// Puts what is known in place of what was predicted.
  void correct(Block block, bool isResident);

  /// Resident, and not deactivated.
  bool isActive(Block block) const { return active_.contains(block); }
  size_t activeBytes() const { return active_.size() * blockSize_.bytes(); }

  /// Null unless all of the range is mapped and has been used, since other processes may have
  /// cached the rest.
  std::optional<uint64_t> residentBytes(const FileIdentity &file, Interval<uint64_t> range) const;

  bool isInUse = false; ///< Such a file has been mapped.

private:
  void evictOne();

  BlockSize blockSize_;
  const RegionTable &regions_;
  std::string policyName_;
  size_t frames_ = NoFrame - 1;
  Cache cache_;
  std::set<Block> seen_;
  std::set<Block> active_;
};

} // namespace pagehint
