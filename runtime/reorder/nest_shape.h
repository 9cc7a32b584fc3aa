#pragma once

#include "reorder/moving_range.h"

#include <boost/container/static_vector.hpp>
#include <optional>

namespace pagehint {

/// What each iteration of a nest's outermost loop may read and write.
struct NestShape {
  struct Access {
    MovingRange range;
    bool writes = false;
    /// Roughly, the size of the pages that one iteration touches.
    size_t touchedBytes = 0;
  };

  /// Takes the arguments of pagehint_defer_nest, and allocates nothing. Returns null if an access
  /// could be anywhere, or if the nest may write what it takes to be constant.
  static std::optional<NestShape> of(size_t iterations, const size_t *list,
                                     size_t statements = SIZE_MAX);

  AddressRange hullOf(const Access &access) const { return access.range.during({0, iterations}); }

  bool mayWrite(AddressRange range) const;
  /// Whether either may write what the other touches.
  bool conflictsWith(const NestShape &other) const;

  /// Whether an access goes through most pages of an array, a small part at a time.
  bool sweeps(const Access &access) const;
  size_t sweptBytes() const;
  size_t longestStep() const;

  size_t iterations = 0;
  /// Its iterations may run in any order.
  bool isIndependent = false;
  boost::container::static_vector<Access, 64> accesses;
};

/// Whether no iteration of a nest that has a shape touches what another writes.
bool keepsIterationsApart(size_t iterations, const size_t *list);

} // namespace pagehint
