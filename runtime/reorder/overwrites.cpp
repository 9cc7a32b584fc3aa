#include "reorder/overwrites.h"

#include "reorder/access_list.h"
#include "support/range_map.h"

#include <boost/container/static_vector.hpp>

namespace pagehint {
namespace {

struct Repetition {
  size_t step = 0;
  size_t times = 0; ///< After the first.

  auto operator<=>(const Repetition &) const = default;
};

/// A range, repeated upwards by each of some steps. The order in time does not matter here.
struct Lattice {
  AddressRange first;
  /// The longest step comes first, and unused ones are zero.
  std::array<Repetition, PAGEHINT_MAX_LOOPS> repetitions{};

  bool isDense() const { return repetitions.front().times == 0; }

  AddressRange hull() const {
    AddressRange all = first;
    for (const Repetition &repetition : repetitions)
      all.end += first.empty() ? 0 : repetition.step * repetition.times;
    return all;
  }

  /// Takes in the shortest steps, as long as they leave no gap.
  void close() {
    for (size_t index = repetitions.size(); index-- > 0;) {
      auto &last = repetitions[index];
      if (last.step > first.size())
        return;
      first.end += last.step * last.times;
      last = {};
    }
  }

  /// Takes in another that repeats alike and adjoins this, as two members of a structure do.
  bool absorb(Lattice &other) {
    if (first.empty() || other.first.empty() || repetitions != other.repetitions ||
        first.begin > other.first.end || other.first.begin > first.end)
      return false;
    first = {std::min(first.begin, other.first.begin), std::max(first.end, other.first.end)};
    other = {};
    close();
    return true;
  }
};

/// Returns null if the access leaves the addresses that can exist.
std::optional<Lattice> latticeOf(const ListedAccess &access) {
  if (access.bytes == 0)
    return Lattice{};
  if (access.address >= AddressLimit || access.bytes >= AddressLimit ||
      access.innerLoops() > PAGEHINT_MAX_LOOPS)
    return std::nullopt;

  Lattice lattice{{access.address, access.address + access.bytes}};
  for (size_t loop = 0; loop < access.innerLoops(); ++loop) {
    const auto [step, times] = access.innerLoop(loop);
    size_t travel = 0;
    if (__builtin_mul_overflow(magnitude(step), times, &travel) || travel >= AddressLimit ||
        (step < 0 && travel > lattice.first.begin))
      return std::nullopt;
    if (step < 0)
      lattice.first = lattice.first.movedBy(0 - travel);
    if (travel > 0)
      lattice.repetitions[loop] = {magnitude(step), times};
  }
  std::ranges::sort(lattice.repetitions, std::greater());
  lattice.close();
  return lattice;
}

/// The longer of the two parts that lie beside `hole`.
AddressRange without(AddressRange range, AddressRange hole) {
  if (!range.overlaps(hole))
    return range;
  const AddressRange below{range.begin, hole.begin};
  const AddressRange above{hole.end, range.end};
  return below.size() >= above.size() ? below : above;
}

} // namespace

OverwrittenRanges findOverwritten(const size_t *accesses) {
  boost::container::static_vector<Lattice, PAGEHINT_MAX_WRITES> lattices;
  allAccesses(accesses, [&](const ListedAccess &access) {
    if (access.has(PAGEHINT_ACCESS_WRITE) && access.bytes != 0)
      lattices.push_back(latticeOf(access).value_or(Lattice{}));
    return lattices.size() < PAGEHINT_MAX_WRITES;
  });
  for (bool hasChanged = true; hasChanged;) {
    hasChanged = false;
    for (Lattice &one : lattices)
      for (Lattice &other : lattices)
        hasChanged |= &one != &other && one.absorb(other);
  }

  OverwrittenRanges ranges{};
  std::ranges::transform(lattices, ranges.begin(), [](const Lattice &lattice) {
    return lattice.isDense() ? lattice.first.intersect({0, AddressLimit}) : AddressRange{};
  });
  allAccesses(accesses, [&](const ListedAccess &access) {
    if (access.has(PAGEHINT_ACCESS_WRITE))
      return true;
    const std::optional<Lattice> read = latticeOf(access);
    for (AddressRange &range : ranges)
      range = without(range, read ? read->hull() : AllAddresses);
    return true;
  });
  return ranges;
}

} // namespace pagehint
