#include "sources/hidden_file_scanner.h"

namespace pagehint {

void HiddenFileScanner::scanNext(bool mayOpenFiles) {
  const AddressRange slice = nextSlice(model_.regions, cursor_, tuning.pageTableSlice,
                                       [](const Region &region) { return region.isHiddenFile(); });
  if (mayOpenFiles && !pageMap_ && !slice.empty())
    pageMap_.emplace();
  const bool seesPageTables = pageMap_ && pageMap_->isOpen() && !slice.empty();
  // Nothing here unmaps the pages of such a file, so one that was used is mapped until the kernel
  // takes it.
  RangeMap<bool> mapped;
  for (const os::PageMap::Run &run :
       seesPageTables ? pageMap_->mappedRuns(slice) : os::PageMap::Runs())
    mapped.assign(run.range, true);

  ShadowCache &shadow = model_.shadowCache;
  for (const Block block : model_.blockSize.covering(slice).values()) {
    const AddressRange part = slice.intersect(model_.blockSize.addresses(block));
    const bool hasEntry = model_.blocks.find(block) != nullptr;
    if (seesPageTables && (!hasEntry || model_.isEvictable(block)))
      shadow.correct(block, mapped.sizeWithin(part) > part.size() / 2);
    // The shadow cache knows nothing of blocks that are fetched in pieces.
    if (part.size() == model_.blockSize.bytes() &&
        (shadow.isActive(block) ? !hasEntry : model_.isWhole(block)))
      observer_.observeResidency(block, shadow.isActive(block) ? part.size() : 0, false);
  }
}

} // namespace pagehint
