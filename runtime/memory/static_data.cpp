#include "memory/static_data.h"

namespace pagehint {

void StaticData::update(const os::LoadedData &loaded) {
  if (loaded.changes <= loaded_.changes)
    return;
  const std::vector<AddressRange> before = std::exchange(loaded_, loaded).segments;
  const std::vector<AddressRange> &segments = loaded_.segments;
  for (const AddressRange &segment : before) {
    if (std::ranges::count(segments, segment) > 0)
      continue;
    // Another thread may already have put something else there.
    space_.scratch.dropUnmapped(segment, os::readMappings());
    space_.table.clear<home::Ordinary>(segment);
    for (const auto &[part, inPlace] : space_.table.all<home::InPlace>(segment))
      if (inPlace.region.backing == Backing::Swap)
        space_.table.setHome(part, home::Unknown());
  }
  const size_t ordinaryBytes = space_.table.totals().ordinary;
  for (const AddressRange &segment : segments)
    if (std::ranges::count(before, segment) == 0)
      space_.scratch.adoptOrdinary(segment);
  if (space_.table.totals().ordinary > ordinaryBytes)
    space_.placer.makeRoom(0);
}

} // namespace pagehint
