#include "scheduling/mirror.h"

#include "policies/two_lists.h"

namespace pagehint {

Mirror::Mirror(BlockSize blockSize)
    : blockSize_(blockSize), policyName_(TwoLists::Name),
      cache_(std::make_unique<TwoLists>(), frames_) {}

void Mirror::setPolicy(const PolicyMaker &maker) {
  policyName_ = maker.name;
  const Cache before = std::exchange(cache_, Cache(maker.make({}), frames_));
  for (const Block block : seen_)
    if (before.holds(block))
      cache_.admit({.page = static_cast<Page>(block)});
}

void Mirror::setCapacity(size_t bytes) {
  const size_t frames = std::clamp<size_t>(bytes / blockSize_.bytes(), 1, NoFrame - 1);
  for (size_t excess = saturatingSub(std::min(frames_, cache_.size()), frames); excess > 0;
       --excess)
    evictOne();
  if (std::exchange(frames_, frames) != frames)
    cache_.resize(frames);
}

void Mirror::add(AddressRange range, const Region &region) {
  if (!region.blind || region.backing == Backing::Swap)
    return;
  files_.assign(range, region);
  wasUsed_ = true;
}

void Mirror::remove(AddressRange range) {
  for (const auto &entry : files_.extract(range)) {
    const BlockRange blocks = blockSize_.covering(entry.range);
    for (auto position = seen_.lower_bound(blocks.begin);
         position != seen_.end() && *position < blocks.end; position = seen_.erase(position))
      correct(*position, false);
  }
}

AddressRange Mirror::partAfter(uintptr_t address) const {
  const std::vector<AddressRange> parts = files_.rangesWithin({address, UINTPTR_MAX});
  return parts.empty() ? AddressRange{} : parts.front();
}

void Mirror::use(Block block) {
  if (files_.find(blockSize_.addresses(block)) == nullptr)
    return;
  // One for one, so that a model that has been corrected upwards stays so.
  if (!cache_.holds(block) && cache_.size() >= frames_)
    evictOne();
  correct(block, true);
  warm_.insert(block);
}

void Mirror::cool(Block block) {
  warm_.erase(block);
  cache_.cool(block);
}

void Mirror::correct(Block block, bool isResident) {
  if (!isResident) {
    cache_.remove(block);
    warm_.erase(block);
    return;
  }
  if (!cache_.holds(block))
    cache_.admit({.page = static_cast<Page>(block)});
  // Nothing has hinted it, so the scheduler has yet to hear of it.
  if (seen_.insert(block).second)
    warm_.insert(block);
}

void Mirror::evictOne() { warm_.erase(static_cast<Block>(cache_.evict())); }

std::optional<uint64_t> Mirror::residentBytes(const FileIdentity &file,
                                              Interval<uint64_t> range) const {
  std::optional<uint64_t> answer;
  files_.forEach(AllAddresses, [&](AddressRange mapped, const Region &region) {
    const AddressRange wanted = range.movedBy(region.origin);
    if (region.file.device != file.device || region.file.inode != file.inode ||
        !mapped.contains(wanted))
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
