#include "reorder/nest_shape.h"

#include "support/blocks.h"

#include <pagehint/hint_abi.h>
#include <span>

namespace pagehint {
namespace {

/// Adds where a range is after some steps. Returns false if it leaves the addresses that can exist.
bool stretch(AddressRange &range, ptrdiff_t step, size_t times) {
  size_t travel = 0;
  if (__builtin_mul_overflow(magnitude(step), times, &travel) ||
      travel > (step < 0 ? range.begin : AddressLimit - range.end))
    return false;
  range = range.hullWith(range.movedBy(step < 0 ? 0 - travel : travel));
  return true;
}

/// Reads one entry of the list, and moves past it.
std::optional<NestShape::Access> takeEntry(const size_t *&words, size_t iterations) {
  const auto [kind, address, bytes, step, loops] =
      std::array{words[0], words[1], words[2], words[3], words[4]};
  const std::span inner(words + 5, 2 * loops);
  words = inner.data() + inner.size();
  if (address >= AddressLimit || bytes > AddressLimit - address)
    return std::nullopt;

  NestShape::Access access{.range = {{address, address + bytes}, static_cast<ptrdiff_t>(step)},
                           .writes = kind == PAGEHINT_ACCESS_WRITE,
                           .touchedBytes = bytes};
  if (bytes == 0)
    return access;
  for (size_t loop = 0; loop < loops; ++loop) {
    const auto innerStep = static_cast<ptrdiff_t>(inner[2 * loop]);
    const size_t times = inner[2 * loop + 1];
    if (!stretch(access.range.first, innerStep, times))
      return std::nullopt;
    access.touchedBytes +=
        times * std::min(magnitude(innerStep), std::max(access.touchedBytes, PageBytes));
  }
  access.touchedBytes = std::max(access.touchedBytes, PageBytes);
  AddressRange all = access.range.first;
  return stretch(all, access.range.step, iterations - 1) ? std::optional(access) : std::nullopt;
}

/// The rows that a stencil reads become one access, which leaves fewer pairs to compare.
bool absorb(NestShape::Access &into, const NestShape::Access &other) {
  const AddressRange both = into.range.first.hullWith(other.range.first);
  if (into.writes != other.writes || into.range.step != other.range.step ||
      both.size() > into.range.first.size() + other.range.first.size() + magnitude(into.range.step))
    return false;
  into.range.first = both;
  into.touchedBytes =
      std::min(into.touchedBytes + other.touchedBytes, std::max(both.size(), PageBytes));
  return true;
}

} // namespace

std::optional<NestShape> NestShape::of(size_t iterations, const size_t *list) {
  if (iterations == 0 || iterations >= AddressLimit)
    return std::nullopt;
  NestShape shape{.iterations = iterations};
  for (size_t left = *list++; left > 0; --left) {
    const bool isConstant = *list == PAGEHINT_ACCESS_CONSTANT;
    const std::optional<Access> next = takeEntry(list, iterations);
    if (!next)
      return std::nullopt;
    if (isConstant) {
      if (std::ranges::any_of(shape.accesses, [&](const Access &access) {
            return access.writes &&
                   !access.range.meeting(next->range.first, {0, iterations}).empty();
          }))
        return std::nullopt;
    } else if (!next->range.first.empty() &&
               std::ranges::none_of(shape.accesses,
                                    [&](Access &access) { return absorb(access, *next); })) {
      if (shape.accesses.size() == decltype(accesses)::static_capacity)
        return std::nullopt;
      shape.accesses.push_back(*next);
    }
  }
  return shape;
}

bool NestShape::sweeps(const Access &access) const {
  const size_t window = access.range.first.size();
  return 2 * access.touchedBytes >= std::max(window, magnitude(access.range.step)) &&
         hullOf(access).size() >= std::max<size_t>(4 * window, PAGEHINT_MIN_PAGED_BYTES);
}

size_t NestShape::sweptBytes() const {
  size_t bytes = 0;
  for (const Access &access : accesses)
    bytes += sweeps(access) ? hullOf(access).size() : 0;
  return bytes;
}

} // namespace pagehint
