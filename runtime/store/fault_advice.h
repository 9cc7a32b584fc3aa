// Tells the kernel how much a fault should read.
#pragma once

#include "model/region_table.h"

namespace pagehint {

/// Lustre reads ahead by itself. MADV_RANDOM would turn that off, and leave a request to the server
/// for each page. MADV_HUGEPAGE would have the kernel read ahead, on which Lustre 2.16 can panic.
bool takesFaultAdvice(const Region &region);

/// Returns whether faults in the range have now been told to read huge pages.
///
/// The range must be a whole mapping, because the program could not mremap one that advice had
/// split. So ordinary memory, of which a region is only a part, gets none.
bool adviseFaults(AddressRange range, const Region &region, Granularity granularity,
                  BlockSize blockSize);

} // namespace pagehint
