#include "scheduling/mirror.h"

#include "policies/two_lists.h"

namespace pagehint {

Mirror::Mirror(BlockSize blockSize)
    : blockSize_(blockSize), policyName_(TwoLists::Name),
      warm_(std::make_unique<TwoLists>(), frames_) {}

void Mirror::setPolicy(const PolicyMaker &maker) {
  policyName_ = maker.name;
  warm_ = Cache(maker.make({}), frames_);
  for (const auto &[block, state] : states_)
    if (isWarm(block))
      warm_.admit({.page = static_cast<Page>(block)});
}

void Mirror::setCapacity(size_t bytes) {
  const size_t frames = std::clamp<size_t>(bytes / blockSize_.bytes(), 1, NoFrame - 1);
  for (size_t excess = saturatingSub(std::min(frames_, warm_.size() + cold_.size()), frames);
       excess > 0; --excess)
    evictOne();
  if (std::exchange(frames_, frames) != frames)
    warm_.resize(frames);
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
    for (auto position = states_.lower_bound(blocks.begin);
         position != states_.end() && position->first < blocks.end;
         position = states_.erase(position))
      setResident(position->first, position->second, false);
  }
}

AddressRange Mirror::partAfter(uintptr_t address) const {
  const std::vector<AddressRange> parts = files_.rangesWithin({address, UINTPTR_MAX});
  return parts.empty() ? AddressRange{} : parts.front();
}

void Mirror::use(Block block) {
  if (files_.find(blockSize_.addresses(block)) == nullptr || warm_.reference(block, false))
    return;
  State &state = states_[block];
  // One for one, so that a model that has been corrected upwards stays so.
  if (!state.isResident && warm_.size() + cold_.size() >= frames_)
    evictOne();
  setResident(block, state, false);
  state.cooledAt = 0;
  setResident(block, state, true);
}

void Mirror::cool(Block block) {
  if (!isWarm(block))
    return;
  State &state = states_.at(block);
  setResident(block, state, false);
  state.cooledAt = ++coolings_;
  setResident(block, state, true);
}

void Mirror::correct(Block block, bool isResident) {
  if (isResident || states_.contains(block))
    setResident(block, states_[block], isResident);
}

bool Mirror::isWarm(Block block) const {
  const auto found = states_.find(block);
  return found != states_.end() && found->second.isResident && found->second.cooledAt == 0;
}

void Mirror::setResident(Block block, State &state, bool isResident) {
  if (std::exchange(state.isResident, isResident) == isResident)
    return;
  if (state.cooledAt != 0 && isResident)
    cold_.emplace(state.cooledAt, block);
  else if (state.cooledAt != 0)
    cold_.erase(state.cooledAt);
  else if (isResident)
    warm_.admit({.page = static_cast<Page>(block)});
  else
    warm_.remove(block);
}

void Mirror::evictOne() {
  const Block victim = cold_.empty() ? static_cast<Block>(warm_.evict()) : cold_.begin()->second;
  setResident(victim, states_.at(victim), false);
}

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
      const auto found = states_.find(block);
      if (found == states_.end())
        return;
      if (found->second.isResident)
        bytes += wanted.intersect(blockSize_.addresses(block)).size();
    }
    answer = bytes;
  });
  return answer;
}

} // namespace pagehint
