#include "reorder/nest_shape.h"

#include "reorder/access_list.h"

namespace pagehint {
namespace {

Iterations iterationsThatMake(const ListedAccess &listed, size_t iterations) {
  return listed.when.intersect({listed.has(PAGEHINT_ACCESS_LAST) ? iterations - 1 : 0,
                                listed.has(PAGEHINT_ACCESS_FIRST) ? 1 : iterations});
}

std::optional<NestShape::Access> accessOf(const ListedAccess &listed, size_t iterations) {
  if (listed.bytes == 0)
    return NestShape::Access{};
  const std::optional<AddressRange> window = windowOf(listed);
  if (!window || !movedThrough(*window, {listed.step, iterations - 1}))
    return std::nullopt;
  // The innermost loop may be the one that goes over the rows of a stencil.
  constexpr size_t MostLoops = size_t{2} * PAGEHINT_MAX_LOOPS;
  boost::container::static_vector<ListedAccess::Loop, MostLoops> loops;
  for (size_t index = 0; index < std::min(listed.innerLoops(), MostLoops); ++index)
    loops.push_back(listed.innerLoop(index));
  std::ranges::sort(loops, {}, [](ListedAccess::Loop loop) { return magnitude(loop.step); });
  size_t touched = listed.bytes;
  for (const ListedAccess::Loop loop : loops)
    touched += loop.times * std::min(magnitude(loop.step), std::max(touched, PageBytes));
  // A remainder that keeps step with the main loop counts as a part of that, which is one access
  // less.
  const Iterations when = listed.step == 0 ? iterationsThatMake(listed, iterations)
                                           : listed.when.intersect({0, iterations});
  return NestShape::Access{.range = {*window, listed.step, when},
                           .writes = listed.has(PAGEHINT_ACCESS_WRITE),
                           .touchedBytes = std::max(touched, PageBytes)};
}

/// The rows that a stencil reads become one access, which leaves fewer pairs to compare.
bool absorb(NestShape::Access &into, const NestShape::Access &other) {
  const AddressRange both = into.range.first.hullWith(other.range.first);
  if (into.writes != other.writes || into.range.step != other.range.step ||
      into.range.when != other.range.when ||
      both.size() > into.range.first.size() + other.range.first.size() + magnitude(into.range.step))
    return false;
  into.range.first = both;
  into.touchedBytes =
      std::min(into.touchedBytes + other.touchedBytes, std::max(both.size(), PageBytes));
  return true;
}

/// An access, in the iterations that really make it.
struct Made {
  MovingRange range;
  Iterations iterations;
};

Made madeBy(const ListedAccess &listed, size_t iterations) {
  return {accessOf(listed, iterations).value_or(NestShape::Access{}).range,
          iterationsThatMake(listed, iterations)};
}

bool meetOnlyWithinIteration(Made one, Made other) {
  if (one.iterations.size() != 1)
    std::swap(one, other);
  const Iterations met = other.range.meeting(one.range.during(one.iterations), other.iterations);
  if (met.empty() || (one.iterations.size() == 1 && met == one.iterations))
    return true;
  return one.range.step == other.range.step &&
         one.range.first.hullWith(other.range.first).size() <= magnitude(one.range.step);
}

} // namespace

bool keepsIterationsApart(size_t iterations, const size_t *list) {
  const auto isMade = [](const ListedAccess &access) {
    return access.bytes != 0 && !access.has(PAGEHINT_ACCESS_CONSTANT);
  };
  return allAccesses(list, [&](const ListedAccess &write) {
    if (!isMade(write) || !write.has(PAGEHINT_ACCESS_WRITE))
      return true;
    const Made written = madeBy(write, iterations);
    return allAccesses(list, [&](const ListedAccess &other) {
      return !isMade(other) || meetOnlyWithinIteration(written, madeBy(other, iterations));
    });
  });
}

std::optional<NestShape> NestShape::of(size_t iterations, const size_t *list, size_t statements) {
  NestShape shape{.iterations = iterations};
  const auto add = [&](const ListedAccess &listed) {
    const std::optional<Access> next = accessOf(listed, iterations);
    if (!next)
      return false;
    if (listed.has(PAGEHINT_ACCESS_CONSTANT))
      return !shape.mayWrite(next->range.first);
    if (next->range.first.empty() || (statements >> listed.statement() & 1) == 0 ||
        std::ranges::any_of(shape.accesses, [&](Access &access) { return absorb(access, *next); }))
      return true;
    if (shape.accesses.size() == decltype(accesses)::static_capacity)
      return false;
    shape.accesses.push_back(*next);
    return true;
  };
  if (iterations == 0 || iterations >= AddressLimit || !allAccesses(list, add))
    return std::nullopt;
  return shape;
}

bool NestShape::mayWrite(AddressRange range) const {
  return std::ranges::any_of(accesses, [&](const Access &access) {
    return access.writes && !access.range.meeting(range, {0, iterations}).empty();
  });
}

bool NestShape::conflictsWith(const NestShape &other) const {
  for (const Access &own : accesses)
    for (const Access &theirs : other.accesses)
      if ((own.writes || theirs.writes) &&
          !own.range.meeting(other.hullOf(theirs), {0, iterations}).empty() &&
          !theirs.range.meeting(hullOf(own), {0, other.iterations}).empty())
        return true;
  return false;
}

bool NestShape::sweeps(const Access &access) const {
  const size_t window = access.range.first.size();
  return 2 * access.touchedBytes >= std::max(window, magnitude(access.range.step)) &&
         hullOf(access).size() >= std::max<size_t>(4 * window, PAGEHINT_MIN_PAGED_BYTES);
}

size_t NestShape::longestStep() const {
  size_t step = 1;
  for (const Access &access : accesses)
    step = std::max(step, magnitude(access.range.step));
  return step;
}

size_t NestShape::sweptBytes() const {
  size_t bytes = 0;
  for (const Access &access : accesses)
    bytes += sweeps(access) ? hullOf(access).size() : 0;
  return bytes;
}

} // namespace pagehint
