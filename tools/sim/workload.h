#pragma once

#include "model/request.h"
#include "policies/policy.h"
#include "support/region.h"

#include <variant>

namespace pagehint::sim {

/// What a program does, step by step, whatever memory it is given.
struct Workload {
  struct Map {
    AddressRange range;
    Backing backing;
  };

  struct Unmap {
    AddressRange range;
  };

  struct Hint {
    ThreadIndex thread;
    Request request;
  };

  struct Access {
    AddressRange range;
    bool write = false;
    bool isHinted = true;
  };

  /// A scatter's position in one of its buckets has entered a new piece. Unlike an Access, it stays
  /// in use until it moves on, or until EndScatter.
  struct MoveCursor : Hint {};
  struct EndScatter {};

  struct Discard {
    DiscardCall call;
    AddressRange range;
  };

  using Action = std::variant<Map, Unmap, Hint, Access, MoveCursor, EndScatter, Discard>;

  struct Step {
    Action action;
    Duration work{}; ///< The computing that follows it.
  };

  BlockSize blockSize{HugePageBytes};
  std::vector<Step> steps;
  /// Scratch that had contents before the first step.
  std::vector<AddressRange> stored;
  PolicyMaker policy;
  size_t peakDataBytes = 0;
};

} // namespace pagehint::sim
