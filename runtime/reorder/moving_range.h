#pragma once

#include "support/interval.h"
#include "support/units.h"

namespace pagehint {

using Iterations = Interval<size_t>;

/// The bytes that a reference may touch in each iteration of a loop. All lie below AddressLimit.
struct MovingRange {
  AddressRange first;
  ptrdiff_t step = 0;
  /// Other iterations touch nothing, as where an index has wrapped round.
  Iterations when{0, SIZE_MAX};

  AddressRange at(size_t iteration) const { return first.movedBy(iteration * step); }

  /// With any gaps between them.
  AddressRange during(Iterations iterations) const {
    iterations = iterations.intersect(when);
    return iterations.empty() ? AddressRange{}
                              : at(iterations.begin).hullWith(at(iterations.end - 1));
  }

  /// Those of `among` that may touch `range`.
  Iterations meeting(AddressRange range, Iterations among) const {
    if (!during(among).overlaps(range))
      return {};
    among = among.intersect(when);
    if (step == 0)
      return among;
    // How far the reference must move to reach the range, and to have passed it.
    const size_t toReach = step > 0 ? saturatingSub(range.begin + 1, first.end)
                                    : saturatingSub(first.begin + 1, range.end);
    const size_t toPass = step > 0 ? range.end - first.begin : first.end - range.begin;
    return among.intersect({divideUp(toReach, magnitude(step)), divideUp(toPass, magnitude(step))});
  }
};

} // namespace pagehint
