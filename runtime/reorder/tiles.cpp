#include "reorder/tiles.h"

#include "reorder/access_list.h"

namespace pagehint {
namespace {

/// What one outer iteration touches, leaving out the loops that move by whole rows. The shape of
/// the nest has shown that nothing overflows.
AddressRange withinRow(const ListedAccess &access, size_t rowBytes) {
  AddressRange range{access.address, access.address + access.bytes};
  for (size_t index = 0; index < access.innerLoops(); ++index)
    if (const ListedAccess::Loop loop = access.innerLoop(index);
        magnitude(loop.step) % rowBytes != 0)
      range = movedThrough(range, loop).value_or(range);
  return range;
}

AddressRange hullOf(const ListedAccess &access, size_t iterations) {
  const AddressRange window = withinRow(access, AddressLimit);
  return movedThrough(window, {access.step, iterations - 1}).value_or(window);
}

/// Whether each outer iteration has bytes of its own for both, taking addresses modulo a row.
bool keepToOwnBytes(const ListedAccess &one, const ListedAccess &other, size_t iterations,
                    size_t rowBytes) {
  const size_t step = magnitude(one.step);
  if (one.step != other.step || step == 0 || iterations > rowBytes / step)
    return false;
  const AddressRange first = withinRow(one, rowBytes);
  const AddressRange second = withinRow(other, rowBytes);
  const auto startsWith = [&](AddressRange lower, AddressRange upper) {
    const size_t distance = (upper.begin % rowBytes + rowBytes - lower.begin % rowBytes) % rowBytes;
    return std::max(lower.size(), distance + upper.size()) <= step;
  };
  return startsWith(first, second) || startsWith(second, first);
}

ListedAccess::Loop tiledLoopOf(const ListedAccess &access) {
  return access.has(PAGEHINT_ACCESS_IN_TILE) ? access.innerLoop(access.innerLoops() - 1)
                                             : ListedAccess::Loop{};
}

/// The lengths that a row may have. An unrolled loop passes several rows in each step, and what it
/// leaves over may be in no loop at all.
std::vector<size_t> rowLengthsOf(const size_t *accesses) {
  constexpr size_t MostCopies = 16;
  std::vector<size_t> lengths{AddressLimit};
  allAccesses(accesses, [&](const ListedAccess &access) {
    const size_t step = access.bytes != 0 ? magnitude(tiledLoopOf(access).step) : 0;
    for (size_t copies = 1; step != 0 && copies <= MostCopies; ++copies)
      if (step % copies == 0 && std::ranges::count(lengths, step / copies) == 0)
        lengths.push_back(step / copies);
    return true;
  });
  return lengths;
}

/// Some outer iterations as a nest whose outermost loop is the tiled one.
std::optional<NestShape> interchanged(const TileableNest &nest, Iterations outer) {
  std::vector<size_t> list{0};
  allAccesses(nest.accesses, [&](const ListedAccess &access) {
    if (access.has(PAGEHINT_ACCESS_CONSTANT) || access.bytes == 0)
      return true;
    const size_t kept = access.innerLoops() - (access.has(PAGEHINT_ACCESS_IN_TILE) ? 1 : 0);
    ++list.front();
    list.insert(list.end(),
                {access.kind & PAGEHINT_ACCESS_WRITE, access.address + outer.begin * access.step,
                 access.bytes, static_cast<size_t>(tiledLoopOf(access).step), kept + 1});
    list.insert(list.end(), access.inner.begin(), access.inner.begin() + 2 * kept);
    list.insert(list.end(), {static_cast<size_t>(access.step), outer.size() - 1});
    return true;
  });
  std::optional<NestShape> shape = NestShape::of(nest.part->inner_count, list.data());
  // A tile may take only a part of each row, but whole blocks are still the cheapest to fetch.
  for (size_t index = 0; shape && index < shape->accesses.size(); ++index)
    if (NestShape::Access &access = shape->accesses[index];
        magnitude(access.range.step) <= HugePageBytes)
      access.touchedBytes = std::max(access.touchedBytes, magnitude(access.range.step));
  return shape;
}

struct Tile {
  static void run(void *state, size_t first, size_t count) {
    const auto &[nest, outer] = *static_cast<const Tile *>(state);
    nest->part->inner_first = first;
    nest->part->inner_count = count;
    nest->body(nest->part, outer.begin, outer.size());
  }

  const TileableNest *nest;
  Iterations outer;
};

} // namespace

bool TileableNest::isLegal() const {
  if (!NestShape::of(iterations, accesses))
    return false;
  const std::vector<size_t> rowLengths = rowLengthsOf(accesses);
  const auto isCompatible = [&](const ListedAccess &write, const ListedAccess &other) {
    const auto keepApart = [&](size_t rowBytes) {
      return keepToOwnBytes(write, other, iterations, rowBytes);
    };
    return other.has(PAGEHINT_ACCESS_CONSTANT) || write.bytes == 0 || other.bytes == 0 ||
           !hullOf(write, iterations).overlaps(hullOf(other, iterations)) ||
           (!other.has(PAGEHINT_ACCESS_REPEATED) && std::ranges::any_of(rowLengths, keepApart));
  };
  return allAccesses(accesses, [&](const ListedAccess &write) {
    return !write.has(PAGEHINT_ACCESS_WRITE) ||
           allAccesses(accesses,
                       [&](const ListedAccess &other) { return isCompatible(write, other); });
  });
}

bool TileableNest::run(Chain &chain, size_t mostOuterIterations) const {
  const pagehint_nest_part whole = *part;
  size_t outerIterations = std::min(iterations, mostOuterIterations);
  const auto fits = [&] {
    const std::optional<NestShape> shape = interchanged(*this, {0, outerIterations});
    return shape && chain.couldStartWith(*shape, threads);
  };
  // Each further pass costs more than any other detail, so this comes down slowly.
  for (size_t passes = 2; outerIterations > 1 && !fits(); passes += 1 + passes / 8)
    outerIterations = std::min(outerIterations - 1, divideUp(iterations, passes));
  if (outerIterations <= 1)
    return false;

  std::vector<char> carried(outerIterations * carriedBytes);
  for (size_t first = 0; first < iterations; first += outerIterations) {
    Tile tile{this, {first, std::min(first + outerIterations, iterations)}};
    *part = whole;
    const std::optional<NestShape> shape = interchanged(*this, tile.outer);
    if (carriedBytes > 0)
      part->carried =
          static_cast<char *>(pointerTo(addressOf(carried.data()) - first * carriedBytes));
    if (shape &&
        chain.defer(*shape, {Tile::run, std::as_writable_bytes(std::span(&tile, 1)), threads}))
      chain.runAll(Ending::Result);
    else
      Tile::run(&tile, 0, whole.inner_count);
  }
  return true;
}

} // namespace pagehint
