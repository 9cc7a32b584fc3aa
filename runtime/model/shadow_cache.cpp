#include "model/shadow_cache.h"

#include "policies/two_lists.h"

namespace pagehint {

ShadowCache::ShadowCache(BlockSize blockSize, const RegionTable &regions)
    : blockSize_(blockSize), regions_(regions), policyName_(TwoLists::Name),
      cache_(std::make_unique<TwoLists>(), frames_) {}

void ShadowCache::setPolicy(const PolicyMaker &maker) {
  policyName_ = maker.name;
  const Cache before = std::exchange(cache_, Cache(maker.make({}), frames_));
  for (const Block block : seen_)
    if (before.holds(block))
      cache_.admit({.page = static_cast<Page>(block)});
}

void ShadowCache::setCapacity(size_t bytes) {
  const size_t frames = std::clamp<size_t>(bytes / blockSize_.bytes(), 1, NoFrame - 1);
  for (size_t excess = saturatingSub(std::min(frames_, cache_.size()), frames); excess > 0;
       --excess)
    evictOne();
  if (std::exchange(frames_, frames) != frames)
    cache_.resize(frames);
}

void ShadowCache::forget(BlockRange blocks) {
  for (auto position = seen_.lower_bound(blocks.begin);
       position != seen_.end() && *position < blocks.end; position = seen_.erase(position))
    correct(*position, false);
}

void ShadowCache::use(Block block) {
  const RegionTable::Entry *region = regions_.find(blockSize_.addresses(block));
  if (region == nullptr || !region->value.isHiddenFile())
    return;
  // One for one, so that a model that has been corrected upwards stays so.
  if (!cache_.holds(block) && cache_.size() >= frames_)
    evictOne();
  correct(block, true);
  active_.insert(block);
}

void ShadowCache::deactivate(Block block) {
  active_.erase(block);
  cache_.deactivate(block);
}

void ShadowCache::correct(Block block, bool isResident) {
  if (!isResident) {
    cache_.remove(block);
    active_.erase(block);
    return;
  }
  if (!cache_.holds(block))
    cache_.admit({.page = static_cast<Page>(block)});
  // Nothing has hinted it, so the engine has yet to hear of it.
  if (seen_.insert(block).second)
    active_.insert(block);
}

void ShadowCache::evictOne() { active_.erase(static_cast<Block>(cache_.evict())); }

std::optional<uint64_t> ShadowCache::residentBytes(const FileIdentity &file,
                                                   Interval<uint64_t> range) const {
  std::optional<uint64_t> answer;
  regions_.forEach(AllAddresses, [&](AddressRange mapped, const Region &region) {
    const AddressRange wanted = range.movedBy(region.origin);
    if (!region.isHiddenFile() || region.file.device != file.device ||
        region.file.inode != file.inode || !mapped.contains(wanted))
      return;
    uint64_t bytes = 0;
    const BlockRange blocks = blockSize_.covering(wanted);
    for (Block block = blocks.begin; block < blocks.end; ++block) {
      if (!seen_.contains(block))
        return;
      if (cache_.holds(block))
        bytes += wanted.intersect(blockSize_.addresses(block)).size();
    }
    answer = bytes;
  });
  return answer;
}

} // namespace pagehint
