#include "engine/policy_router.h"

#include "policies/catalogue.h"
#include "support/text.h"

namespace pagehint {

PolicyRouter::PolicyRouter(Model &model)
    : model_(model), partition_(new Partition), cache_(std::unique_ptr<Policy>(partition_), 0) {}

void PolicyRouter::setRules(std::vector<PolicyRule> rules) {
  rules_ = std::move(rules);
  for (const PolicyRule &rule : rules_)
    model_.journal.add(
        {.kind = TraceEvent::Kind::PolicySwitch,
         .text = (rule.pattern.empty() ? "" : rule.pattern + "=") + rule.maker.name});
  reconsider(AllAddresses);
}

void PolicyRouter::assign(AddressRange range, const PolicyMaker &maker) {
  if (maker.make) {
    assigned_.assign(range, memberFor(maker));
    model_.journal.add({.kind = TraceEvent::Kind::PolicySwitch,
                        .page = static_cast<Page>(model_.blockSize.blockOf(range.begin)),
                        .amount = range.size(),
                        .text = maker.name});
  } else {
    assigned_.erase(range);
  }
  reconsider(range);
}

void PolicyRouter::resize() {
  if (std::exchange(budgetBlocks_, model_.budgetBlocks()) != budgetBlocks_)
    partition_->resize(budgetBlocks_);
}

/// All the memory that names one policy shares one instance of it. Any that names none has LRU.
unsigned PolicyRouter::memberFor(const PolicyMaker &maker) {
  if (!maker.make)
    return memberFor(*std::ranges::find(builtInPolicies(), "lru", &PolicyMaker::name));
  const auto member = static_cast<unsigned>(std::ranges::find(members_, maker.name, &Member::name) -
                                            members_.begin());
  if (member == members_.size()) {
    members_.push_back({maker.name});
    partition_->add(maker.make({
        .notify = [this, member](const PolicyNotice &notice) { handle(member, notice); },
        .isModified =
            [this](Page page) {
              return isModified(model_.blockSize.addresses(static_cast<Block>(page)));
            },
    }));
  }
  return member;
}

void PolicyRouter::handle(unsigned member, const PolicyNotice &notice) {
  if (notice.kind == PolicyNotice::Kind::Switched) {
    model_.counters.add(Counter::PolicySwitches);
    model_.journal.add({.kind = TraceEvent::Kind::PolicySwitch, .text = notice.text});
    return;
  }
  if (!notice.text.empty())
    warn(notice.text);
  if (notice.kind == PolicyNotice::Kind::RefusedVictim)
    model_.counters.add(Counter::VictimsRefused);
  if (notice.kind != PolicyNotice::Kind::Revoked)
    return;
  model_.counters.add(Counter::PoliciesRevoked);
  members_[member].isRevoked = true;
  model_.hasPolicy = wantsAnyPolicy();
  model_.journal.add({.kind = TraceEvent::Kind::PolicySwitch,
                      .text = std::string(model_.hasPolicy ? "lru" : KernelPolicyName)});
}

/// Hands the blocks whose policy may have changed to the one that they have now.
void PolicyRouter::reconsider(AddressRange changed) {
  const bool wasActive = std::exchange(model_.hasPolicy, wantsAnyPolicy());
  for (const auto &[order, block] : model_.blocks.active()) {
    if (wasActive && model_.hasPolicy && !model_.blockSize.addresses(block).overlaps(changed))
      continue;
    forget(block);
    if (model_.hasPolicy)
      admit(block, false);
  }
}

bool PolicyRouter::wantsAnyPolicy() const {
  bool wanted = std::ranges::any_of(rules_, [&](const PolicyRule &rule) {
    const auto member = std::ranges::find(members_, rule.maker.name, &Member::name);
    return rule.maker.make && (member == members_.end() || !member->isRevoked);
  });
  assigned_.forEach(AllAddresses,
                    [&](AddressRange, unsigned member) { wanted |= !members_[member].isRevoked; });
  return wanted;
}

void PolicyRouter::arrived(Block block) {
  if (!model_.hasPolicy)
    return;
  forget(block);
  unused_.push_back(block);
  while (unused_.size() >
         std::min(tuning.mostReadAhead / model_.blockSize.bytes(), budgetBlocks_ / 4)) {
    admit(unused_.front(), false);
    unused_.pop_front();
  }
}

void PolicyRouter::used(Block block, bool write) {
  if (!model_.hasPolicy)
    return;
  std::erase(lastUsed_, block);
  lastUsed_.push_back(block);
  if (lastUsed_.size() > tuning.blocksInUse)
    lastUsed_.pop_front();
  if (!cache_.reference(block, write)) {
    forget(block);
    admit(block, write);
  }
  cache_.setWatched(block, false);
}

void PolicyRouter::admit(Block block, bool write) {
  const AddressRange addresses = model_.blockSize.addresses(block);
  Arrival arrival{.page = static_cast<Page>(block), .write = write};
  const PolicyRule *rule = nullptr;
  const auto &[range, region] = *model_.regionOf(block);
  const bool isFile = !isProgramsOwn(region.backing);
  const uintptr_t start = isFile ? region.origin : region.start;
  arrival.offset = std::max(addresses.begin, range.begin) - start;
  arrival.regionBytes = range.end - start;
  for (const PolicyRule &other : rules_)
    if (other.pattern.empty()
            ? rule == nullptr
            : isFile && !region.file.path.empty() && matchesPath(other.pattern, region.file.path))
      rule = &other;
  const auto *assigned = assigned_.find(addresses);
  arrival.member = assigned != nullptr ? assigned->value
                                       : memberFor(rule != nullptr ? rule->maker : PolicyMaker{});
  cache_.admit(arrival);
}

void PolicyRouter::forget(Block block) {
  if (cache_.remove(block))
    return;
  std::erase(unused_, block);
  std::erase(chosen_, block);
}

std::optional<Block> PolicyRouter::victim() {
  for (size_t index = 0; index < chosen_.size() || cache_.size() > 0; ++index) {
    if (index == chosen_.size()) {
      chosen_.push_back(static_cast<Block>(cache_.evict()));
      model_.counters.add(Counter::PolicyEvictions);
    }
    if (const Block block = chosen_[index]; model_.isEvictable(block) && !isInUse(block))
      return block;
  }
  return std::nullopt;
}

/// A block is seen when its use begins. That is over once a sweep has gone on to its neighbour.
bool PolicyRouter::isInUse(Block block) const {
  const auto position = std::ranges::find(lastUsed_, block);
  return position != lastUsed_.end() && std::none_of(position, lastUsed_.end(), [&](Block later) {
           return std::abs(later - block) == 1;
         });
}

} // namespace pagehint
