#include "sources/residency_scanner.h"

namespace pagehint {

/// A new region's blocks are nearly all wholly resident or wholly absent, and a full look at one
/// costs twenty times as much as a look at its ends. The regular rounds correct the rest.
bool ResidencyScanner::scanNew() {
  RegionTable::Entry *entry = model_.regions.firstWhere(0, [](const RegionTable::Entry &one) {
    return !one.value.hidesResidency && one.value.scannedUntil < one.range.end;
  });
  if (entry == nullptr)
    return false;
  PagedRegion &region = entry->value;
  const AddressRange slice = firstSliceOf(
      entry->range.intersect({region.scannedUntil, AddressLimit}), tuning.firstScanSlice);
  region.scannedUntil = slice.end;

  const auto isResident = [&](uintptr_t page) {
    size_t bytes = 0;
    return store_.addResidentBytes({page, page + PageBytes}, {&bytes, 1}) && bytes > 0;
  };
  const bool predatesProgram = region.backing != Backing::Scratch;
  for (const Block block : model_.blockSize.covering(slice).values()) {
    const AddressRange part = slice.intersect(model_.blockSize.addresses(block));
    if (!isResident(part.begin))
      continue;
    if (part.size() == model_.blockSize.bytes() && isResident(part.end - PageBytes))
      observer_.observeResidency(block, part.size(), predatesProgram);
    else
      scan(part, predatesProgram);
  }
  return true;
}

void ResidencyScanner::scanScratch() {
  model_.regions.forEach(AllAddresses, [&](AddressRange range, const Region &region) {
    if (region.backing == Backing::Scratch)
      scan(range);
  });
}

void ResidencyScanner::scanNext() {
  scanSlice(nextSlice(model_.regions, cursor_, tuning.scanSlice,
                      [](const PagedRegion &region) { return !region.hidesResidency; }),
            false);
}

void ResidencyScanner::scan(AddressRange range, bool predatesProgram) {
  for (; !range.empty(); range.begin = firstSliceOf(range, tuning.scanSlice).end)
    scanSlice(firstSliceOf(range, tuning.scanSlice), predatesProgram);
}

void ResidencyScanner::scanSlice(AddressRange slice, bool predatesProgram) {
  // A block at either end may hold part of another region as well.
  const BlockRange blocks = model_.blockSize.covering(slice);
  std::vector<size_t> bytes(blocks.size());
  bool isComplete = true;
  model_.regions.forEach(
      model_.blockSize.addresses(blocks), [&](AddressRange part, const Region &region) {
        const Block skipped = model_.blockSize.blockOf(part.begin) - blocks.begin;
        isComplete &= region.hidesResidency ||
                      store_.addResidentBytes(part, std::span(bytes).subspan(skipped));
      });
  for (Block block = blocks.begin; isComplete && block < blocks.end; ++block)
    observer_.observeResidency(block, bytes[block - blocks.begin], predatesProgram);
}

} // namespace pagehint
