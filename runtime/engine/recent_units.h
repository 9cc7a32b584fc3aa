#pragma once

#include "policies/cache.h"
#include "policies/queue_policies.h"
#include "support/blocks.h"

namespace pagehint {

/// What a cache that evicts the least recently used would hold. It answers what would have been.
class RecentUnits {
public:
  /// Returns whether the cache would have had to read the unit.
  bool misses(Block unit, size_t capacity) {
    if (cache_.reference(unit, false))
      return false;
    while (cache_.size() >= std::max<size_t>(capacity, 1))
      cache_.evict();
    cache_.admit({.page = static_cast<Page>(unit)});
    return true;
  }

  void forget(BlockRange units) {
    for (Block unit = units.begin; unit < units.end && cache_.size() > 0; ++unit)
      cache_.remove(unit);
  }

private:
  Cache cache_{std::make_unique<Lru>(), NoFrame - 1};
};

} // namespace pagehint
