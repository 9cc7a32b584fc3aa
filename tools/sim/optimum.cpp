// The floor of a workload's reads.
#include "replay/simulation.h"
#include "sim/playback.h"

namespace pagehint::sim {
namespace {

std::optional<AddressRange> accessedBy(const Workload::Action &action) {
  if (const auto *move = std::get_if<Workload::MoveCursor>(&action)) {
    const Pieces &pieces = move->request.pieces;
    return AddressRange{pieces.first, pieces.first + pieces.passed};
  }
  const auto *access = std::get_if<Workload::Access>(&action);
  return access != nullptr ? std::optional(access->range) : std::nullopt;
}

std::optional<AddressRange> discardedBy(const Workload::Action &action) {
  if (const auto *unmap = std::get_if<Workload::Unmap>(&action))
    return unmap->range;
  const auto *discard = std::get_if<Workload::Discard>(&action);
  if (discard == nullptr || discard->call == DiscardCall::MarkNeeded ||
      discard->call == DiscardCall::Flush)
    return std::nullopt;
  return discard->range;
}

/// Pages, unless there would be too many uses of them to keep.
BlockSize unitFor(const Workload &workload) {
  constexpr size_t MostUses = 4'000'000;
  size_t bytes = 0;
  for (const Workload::Step &step : workload.steps)
    bytes += accessedBy(step.action).value_or(AddressRange{}).size();
  return BlockSize(std::bit_ceil(std::max(bytes / MostUses, PageBytes)));
}

} // namespace

uint64_t fewestReadBytes(const Workload &workload, size_t memoryBytes) {
  const BlockSize unit = unitFor(workload);
  RangeMap<bool> mapped;
  RangeMap<bool> stored;
  for (const AddressRange &range : workload.stored)
    stored.join(range, true);

  // Contents that are discarded are never used again, so what replaces them gets a new number.
  ByPage<Page> numbers;
  Page lastNumber = 0;
  uint64_t holes = 0;
  Optimum optimum;
  const auto use = [&](AddressRange range, bool) {
    const BlockRange units = unit.covering(range);
    for (Block index = units.begin; index < units.end; ++index) {
      const auto [entry, isNew] = numbers.try_emplace(index, lastNumber + 1);
      lastNumber += isNew ? 1 : 0;
      holes += isNew && stored.find(unit.addresses(index)) == nullptr ? 1 : 0;
      optimum.add(std::array{PageUse{entry->second}});
    }
  };
  const auto forget = [&](AddressRange range, bool) {
    stored.erase(range);
    const BlockRange units = unit.covering(range);
    for (Block index = units.begin; index < units.end; ++index)
      numbers.erase(index);
  };

  for (const Workload::Step &step : workload.steps) {
    if (const auto *map = std::get_if<Workload::Map>(&step.action)) {
      mapped.join(map->range, true);
      if (!isProgramsOwn(map->backing))
        stored.join(map->range, true);
    }
    mapped.forEach(accessedBy(step.action).value_or(AddressRange{}), use);
    mapped.forEach(discardedBy(step.action).value_or(AddressRange{}), forget);
  }
  uint64_t misses = 0;
  optimum.play(std::max<size_t>(memoryBytes / unit.bytes(), 1), [&](Page) { ++misses; });
  return (misses - holes) * unit.bytes();
}

} // namespace pagehint::sim
