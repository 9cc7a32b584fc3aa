#include "paging/blind_survey.h"

namespace pagehint {

void BlindSurvey::step(bool mayOpenFiles) {
  constexpr size_t MostBytesAtOnce = 64 * MiB;
  const Mirror &mirror = scheduler_.mirror();
  AddressRange slice = mirror.partAfter(cursor_);
  if (slice.empty())
    slice = mirror.partAfter(0);
  if (slice.empty())
    return;
  cursor_ = slice.end =
      std::min(slice.end, alignDown(slice.begin + MostBytesAtOnce, HugePageBytes));

  if (mayOpenFiles && !pageMap_)
    pageMap_.emplace();
  if (pageMap_ && pageMap_->isOpen())
    correctMirror(slice, *pageMap_);
  // The mirror knows nothing of blocks that are fetched in pieces.
  const BlockRange blocks = blockSize_.covering(slice);
  for (Block block = blocks.begin; block < blocks.end; ++block) {
    const size_t bytes = slice.intersect(blockSize_.addresses(block)).size();
    if (bytes < blockSize_.bytes())
      continue;
    if (mirror.isWarm(block) ? !scheduler_.isRecorded(block) : scheduler_.isWhole(block))
      scheduler_.observe(block, mirror.isWarm(block) ? bytes : 0, false);
  }
}

/// Nothing here unmaps the pages of such a file, so one that was used is mapped until the kernel
/// takes it.
void BlindSurvey::correctMirror(AddressRange slice, os::PageMap &pageMap) {
  RangeMap<bool> mapped;
  for (const os::PageMap::Run &run : pageMap.mappedRuns(slice))
    mapped.assign(run.range, true);
  const BlockRange blocks = blockSize_.covering(slice);
  for (Block block = blocks.begin; block < blocks.end; ++block) {
    const AddressRange part = slice.intersect(blockSize_.addresses(block));
    if (!scheduler_.isRecorded(block) || scheduler_.mayWatch(block))
      scheduler_.mirror().correct(block, mapped.sizeWithin(part) > part.size() / 2);
  }
}

} // namespace pagehint
