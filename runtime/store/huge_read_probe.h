#pragma once

#include "model/region_table.h"
#include "os/newer_linux.h"
#include "os/virtual_memory.h"

#include <map>

namespace pagehint {

/// Recent kernels ignore MADV_HUGEPAGE on a file system without large folios, and a fetch would
/// then fault each page in by itself. So the first few fetches show what one fault reads.
class HugeReadProbe {
public:
  /// Takes a part of a region that has that advice, and that is about to be fetched.
  bool readsWholeBlock(const PagedRegion &region, AddressRange block) {
    // A fault may also read little for want of a free huge page.
    constexpr int MostFailures = 6;
    if (!os::countsHugeMisses() || region.backing == Backing::Swap)
      return true;
    Findings &findings = devices_[region.file.device];
    const uintptr_t middle = block.begin + block.size() / 2;
    if (!findings.hasReadWhole && findings.failures < MostFailures && !region.hidesResidency &&
        block.size() == HugePageBytes && !isResident(block.begin) && !isResident(middle) &&
        os::advise({block.begin, block.begin + PageBytes}, MADV_POPULATE_READ)) {
      findings.hasReadWhole = isResident(middle);
      ++findings.failures;
    }
    return findings.hasReadWhole || findings.failures < MostFailures;
  }

private:
  struct Findings {
    bool hasReadWhole = false;
    int failures = 0;
  };

  static bool isResident(uintptr_t page) {
    unsigned char state = 0;
    return mincore(pointerTo(page), PageBytes, &state) == 0 && (state & 1) != 0;
  }

  std::map<uint64_t, Findings> devices_;
};

} // namespace pagehint
