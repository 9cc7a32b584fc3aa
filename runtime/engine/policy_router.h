#pragma once

#include "model/model.h"
#include "policies/partition.h"

namespace pagehint {

/// Hands each active block to the replacement policy that the user has chosen for its region.
/// Without any policy, it does nothing.
class PolicyRouter {
public:
  explicit PolicyRouter(Model &model);

  void setRules(std::vector<PolicyRule> rules);
  /// Overrides the rules for a range, or with no policy gives it back to them.
  void assign(AddressRange range, const PolicyMaker &maker);
  /// The budget may have changed.
  void resize();

  /// A block has turned up, perhaps only because the kernel read ahead.
  void arrived(Block block);
  void used(Block block, bool write);
  /// The block was unmapped, so the policy may take silence to mean that it is unused.
  void watched(Block block) { cache_.setWatched(block, true); }
  void forget(Block block);

  /// The next to go, of those that can. It stays so until it is used or forgotten.
  std::optional<Block> victim();

  // For policies that users write.
  std::function<bool(AddressRange)> isModified = [](AddressRange) { return false; };
  std::function<void(std::string)> warn = [](const std::string &) {};

private:
  struct Member {
    std::string name;
    bool isRevoked = false;
  };

  unsigned memberFor(const PolicyMaker &maker);
  void handle(unsigned member, const PolicyNotice &notice);
  void reconsider(AddressRange changed);
  bool wantsAnyPolicy() const;
  void admit(Block block, bool write);
  bool isInUse(Block block) const;

  Model &model_;
  Partition *partition_;
  Cache cache_;
  std::vector<Member> members_;
  std::vector<PolicyRule> rules_;
  RangeMap<unsigned> assigned_;
  size_t budgetBlocks_ = 0;

  /// Read ahead and not yet used. No policy has them, since MRU would take them first.
  std::deque<Block> unused_;
  /// Victims that go as soon as they are free.
  std::vector<Block> chosen_;
  std::deque<Block> lastUsed_;
};

} // namespace pagehint
