#include "store/fault_advice.h"

#include "os/files.h"
#include "os/virtual_memory.h"

namespace pagehint {

bool takesFaultAdvice(const Region &region) {
  return region.backing != Backing::Swap && region.file.fileSystem != os::LustreMagic;
}

bool adviseFaults(AddressRange range, const Region &region, Granularity granularity,
                  BlockSize blockSize) {
  if (!takesFaultAdvice(region))
    return false;
  // Under MADV_RANDOM the kernel reads no more than one folio.
  const bool isExact =
      granularity == Granularity::SinglePage || granularity == Granularity::ExactBlock;
  os::advise(range, isExact ? MADV_RANDOM : MADV_NORMAL);
  if (isInBlocks(granularity))
    return blockSize.bytes() == HugePageBytes && os::adviseHugePages(range);
  os::advise(range, MADV_NOHUGEPAGE);
  return false;
}

} // namespace pagehint
