#include "scheduling/governor.h"

#include "policies/catalogue.h"
#include "support/text.h"

namespace pagehint {
namespace {

/// The kernel reads ahead by two windows at a time.
constexpr size_t MostReadAheadBytes = 32 * MiB;
/// As many arrays as a loop is likely to go through together.
constexpr size_t MostBlocksInUse = 4;

} // namespace

Governor::Governor(BlockSize blockSize, const Ledger &ledger, Counters &counters, Journal &journal)
    : blockSize_(blockSize), ledger_(ledger), counters_(counters), journal_(journal),
      partition_(new Partition), cache_(std::unique_ptr<Policy>(partition_), 0) {}

void Governor::setRules(std::vector<PolicyRule> rules) {
  rules_ = std::move(rules);
  for (const PolicyRule &rule : rules_)
    journal_.add({.kind = TraceEvent::Kind::PolicySwitch,
                  .text = (rule.pattern.empty() ? "" : rule.pattern + "=") + rule.maker.name});
  reconsider(AllAddresses);
}

void Governor::assign(AddressRange range, const PolicyMaker &maker) {
  if (maker.make) {
    assigned_.assign(range, memberFor(maker));
    journal_.add({.kind = TraceEvent::Kind::PolicySwitch,
                  .page = static_cast<Page>(blockSize_.blockOf(range.begin)),
                  .amount = range.size(),
                  .text = maker.name});
  } else {
    assigned_.erase(range);
  }
  reconsider(range);
}

void Governor::addRegion(AddressRange range, const Region &region) {
  regions_.assign(range, isProgramsOwn(region.backing) ? Origin{"", range.begin}
                                                       : Origin{region.file.path, region.origin});
}

void Governor::setBudget(size_t blocks) {
  if (std::exchange(budgetBlocks_, blocks) != blocks)
    partition_->resize(blocks);
}

/// All the memory that names one policy shares one instance of it. Any that names none has LRU.
unsigned Governor::memberFor(const PolicyMaker &maker) {
  if (!maker.make)
    return memberFor(*std::ranges::find(builtInPolicies(), "lru", &PolicyMaker::name));
  const auto member = static_cast<unsigned>(std::ranges::find(members_, maker.name, &Member::name) -
                                            members_.begin());
  if (member == members_.size()) {
    members_.push_back({maker.name});
    partition_->add(maker.make({
        .notify = [this, member](const PolicyNotice &notice) { hear(member, notice); },
        .isModified =
            [this](Page page) {
              return isModified_(blockSize_.addresses(static_cast<Block>(page)));
            },
    }));
  }
  return member;
}

void Governor::hear(unsigned member, const PolicyNotice &notice) {
  if (notice.kind == PolicyNotice::Kind::Switched) {
    counters_.add(Counter::PolicySwitches);
    journal_.add({.kind = TraceEvent::Kind::PolicySwitch, .text = notice.text});
    return;
  }
  if (!notice.text.empty())
    messages_.push_back(notice.text);
  if (notice.kind == PolicyNotice::Kind::RefusedVictim)
    counters_.add(Counter::VictimsRefused);
  if (notice.kind != PolicyNotice::Kind::Revoked)
    return;
  counters_.add(Counter::PoliciesRevoked);
  members_[member].isRevoked = true;
  isActive_ = wantsAnyPolicy();
  journal_.add({.kind = TraceEvent::Kind::PolicySwitch,
                .text = std::string(isActive_ ? "lru" : KernelPolicyName)});
}

/// Hands the blocks whose policy may have changed to the one that they have now.
void Governor::reconsider(AddressRange changed) {
  const bool wasActive = std::exchange(isActive_, wantsAnyPolicy());
  for (const auto &[order, block] : ledger_.held()) {
    if (wasActive && isActive_ && !blockSize_.addresses(block).overlaps(changed))
      continue;
    forget(block);
    if (isActive_)
      admit(block, false);
  }
}

bool Governor::wantsAnyPolicy() const {
  bool wanted = std::ranges::any_of(rules_, [&](const PolicyRule &rule) {
    const auto member = std::ranges::find(members_, rule.maker.name, &Member::name);
    return rule.maker.make && (member == members_.end() || !member->isRevoked);
  });
  assigned_.forEach(AllAddresses,
                    [&](AddressRange, unsigned member) { wanted |= !members_[member].isRevoked; });
  return wanted;
}

void Governor::arrived(Block block) {
  if (!isActive_)
    return;
  forget(block);
  unused_.push_back(block);
  while (unused_.size() > std::min(MostReadAheadBytes / blockSize_.bytes(), budgetBlocks_ / 4)) {
    admit(unused_.front(), false);
    unused_.pop_front();
  }
}

void Governor::used(Block block, bool write) {
  if (!isActive_)
    return;
  std::erase(lastUsed_, block);
  lastUsed_.push_back(block);
  if (lastUsed_.size() > MostBlocksInUse)
    lastUsed_.pop_front();
  if (!cache_.reference(block, write)) {
    forget(block);
    admit(block, write);
  }
  cache_.setWatched(block, false);
}

void Governor::admit(Block block, bool write) {
  const AddressRange addresses = blockSize_.addresses(block);
  Arrival arrival{.page = static_cast<Page>(block), .write = write};
  const PolicyRule *rule = nullptr;
  const auto *region = regions_.find(addresses);
  if (region != nullptr) {
    arrival.offset = std::max(addresses.begin, region->range.begin) - region->value.start;
    arrival.regionBytes = region->range.end - region->value.start;
  }
  for (const PolicyRule &other : rules_)
    if (other.pattern.empty() ? rule == nullptr
                              : region != nullptr && !region->value.path.empty() &&
                                    matchesPath(other.pattern, region->value.path))
      rule = &other;
  const auto *assigned = assigned_.find(addresses);
  arrival.member = assigned != nullptr ? assigned->value
                                       : memberFor(rule != nullptr ? rule->maker : PolicyMaker{});
  cache_.admit(arrival);
}

void Governor::forget(Block block) {
  if (cache_.remove(block))
    return;
  std::erase(unused_, block);
  std::erase(chosen_, block);
}

std::optional<Block> Governor::victim(const std::function<bool(Block)> &isFree) {
  for (size_t index = 0; index < chosen_.size() || cache_.size() > 0; ++index) {
    if (index == chosen_.size()) {
      chosen_.push_back(static_cast<Block>(cache_.evict()));
      counters_.add(Counter::PolicyEvictions);
    }
    if (const Block block = chosen_[index]; isFree(block) && !isInUse(block))
      return block;
  }
  return std::nullopt;
}

/// A block is seen when its use begins. That is over once a sweep has gone on to its neighbour.
bool Governor::isInUse(Block block) const {
  const auto position = std::ranges::find(lastUsed_, block);
  return position != lastUsed_.end() && std::none_of(position, lastUsed_.end(), [&](Block later) {
           return std::abs(later - block) == 1;
         });
}

} // namespace pagehint
