#pragma once

#include "policies/cache.h"
#include "policies/partition.h"
#include "scheduling/ledger.h"
#include "support/counters.h"
#include "support/range_map.h"
#include "support/region.h"
#include "trace/event.h"

namespace pagehint {

/// Puts the blocks that have not been released under the policies that the user chose. Without
/// any, it does nothing.
class Governor {
public:
  Governor(BlockSize blockSize, const Ledger &ledger, Counters &counters, Journal &journal);

  void setRules(std::vector<PolicyRule> rules);
  /// Overrides the rules for a range, or with no policy gives it back to them.
  void assign(AddressRange range, const PolicyMaker &maker);
  void addRegion(AddressRange range, const Region &region);
  void removeRegion(AddressRange range) { regions_.erase(range); }
  void setBudget(size_t blocks);
  void setModifiedTest(std::function<bool(AddressRange)> test) { isModified_ = std::move(test); }

  /// False once every policy that is wanted has been revoked.
  bool isActive() const { return isActive_; }

  /// A block has turned up, perhaps only because the kernel read ahead.
  void arrived(Block block);
  void used(Block block, bool write);
  /// The next use of the block will be reported.
  void watched(Block block) { cache_.setWatched(block, true); }
  void forget(Block block);

  /// The next to go, of those that `isFree` allows. It stays so until it is used or forgotten.
  std::optional<Block> victim(const std::function<bool(Block)> &isFree);

  /// Sentences for the user.
  std::vector<std::string> takeMessages() { return std::exchange(messages_, {}); }

private:
  struct Member {
    std::string name;
    bool isRevoked = false;
  };

  struct Origin {
    std::string path; ///< Empty for the program's own memory.
    uintptr_t start;
  };

  unsigned memberFor(const PolicyMaker &maker);
  void hear(unsigned member, const PolicyNotice &notice);
  void reconsider(AddressRange changed);
  bool wantsAnyPolicy() const;
  void admit(Block block, bool write);
  bool isInUse(Block block) const;

  BlockSize blockSize_;
  const Ledger &ledger_;
  Counters &counters_;
  Journal &journal_;
  std::function<bool(AddressRange)> isModified_ = [](AddressRange) { return false; };

  Partition *partition_;
  Cache cache_;
  std::vector<Member> members_;
  std::vector<PolicyRule> rules_;
  RangeMap<unsigned> assigned_;
  RangeMap<Origin> regions_;
  bool isActive_ = false;
  size_t budgetBlocks_ = 0;

  /// Read ahead and not yet used. No policy has them, since MRU would take them first.
  std::deque<Block> unused_;
  /// Victims that go as soon as they are free.
  std::vector<Block> chosen_;
  std::deque<Block> lastUsed_;
  std::vector<std::string> messages_;
};

} // namespace pagehint
