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
    space_.ordinary.forget(segment);
    space_.pagedRegions.removeSwap(segment);
  }
  const size_t ordinaryBytes = space_.ordinary.bytes();
  for (const AddressRange &segment : segments)
    if (std::ranges::count(before, segment) == 0)
      space_.ordinary.adopt(segment);
  if (space_.ordinary.bytes() > ordinaryBytes)
    space_.placer.makeRoom(0);
}

} // namespace pagehint
