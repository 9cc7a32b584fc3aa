#include "entry/sharing.h"

#include "entry/runtime.h"
#include "os/write_back.h"

namespace pagehint {
namespace {

using Views = std::vector<SharedRanges::View>;

Views viewsOf(const RangeTable &table) {
  Views views;
  int lastDescriptor = -1;
  bool isOnOverlay = false;
  for (const auto &[range, part] : table.all<home::Scratch>()) {
    const Region region = part.reservation.region();
    if (std::exchange(lastDescriptor, region.file.descriptor) != region.file.descriptor)
      isOnOverlay = os::isOnOverlay(region.file.descriptor);
    views.push_back(
        {range, region.origin, isOnOverlay ? std::nullopt : std::optional(region.file.inode)});
  }
  return views;
}

} // namespace

std::optional<SharedRanges> findSharedMemory() {
  if (Runtime::isBusyOnThisThread())
    return std::nullopt;
  // The lock keeps memory from moving to scratch between the two lists.
  return Runtime::with([](Runtime &runtime) -> std::optional<SharedRanges> {
    const std::vector<os::Mapping> mappings = os::readMappings();
    if (mappings.empty()) {
      runtime.counters().add(Counter::RefusedWithoutMap);
      return std::nullopt;
    }
    Views shared;
    for (const os::Mapping &mapping : mappings)
      if (mapping.isShared)
        shared.push_back({mapping.range, mapping.origin, mapping.inode});
    return SharedRanges(shared, viewsOf(runtime.space().table));
  });
}

void countRefusal(Counter reason) {
  if (!Runtime::isBusyOnThisThread())
    Runtime::with([&](Runtime &runtime) { runtime.counters().add(reason); });
}

} // namespace pagehint
