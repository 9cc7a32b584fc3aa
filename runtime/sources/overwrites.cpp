#include "sources/overwrites.h"

#include "sources/extent.h"
#include "support/range_map.h"

#include <optional>
#include <span>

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

/// Reads one access and moves past it. Returns null if it leaves the addresses that can exist.
std::optional<Lattice> takeAccess(const size_t *&words, uintptr_t origin) {
  const uintptr_t address = origin + words[0];
  const size_t bytes = words[1];
  const std::span loops(words + 3, 2 * words[2]);
  words = loops.data() + loops.size();
  if (bytes == 0)
    return Lattice{};
  if (address >= AddressLimit || bytes >= AddressLimit || loops.size() / 2 > PAGEHINT_MAX_LOOPS)
    return std::nullopt;

  Lattice lattice{{address, address + bytes}};
  for (size_t loop = 0; loop < loops.size() / 2; ++loop) {
    const auto step = static_cast<ptrdiff_t>(loops[2 * loop]);
    const size_t times = loops[2 * loop + 1];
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

OverwrittenRanges findOverwritten(uintptr_t array, const size_t *writes, const size_t *reads) {
  std::array<Lattice, PAGEHINT_MAX_WRITES> storage{};
  const std::span lattices(storage.data(), std::min(*writes++, storage.size()));
  for (Lattice &lattice : lattices)
    lattice = takeAccess(writes, array).value_or(Lattice{});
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
  for (size_t left = *reads++; left > 0; --left) {
    const std::optional<Lattice> read = takeAccess(reads, 0);
    for (AddressRange &range : ranges)
      range = without(range, read ? read->hull() : AllAddresses);
  }
  return ranges;
}

} // namespace pagehint
