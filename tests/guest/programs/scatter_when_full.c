// Usage: scatter_when_full FIRST_MEBIBYTE ENOSPC|EDQUOT
//
// Writes here and there in fresh scratch when its folder has no space left. That splits the
// file into extents, whose records need space of their own.
#include "checks.h"
#include "take_all_space.h"

#include <sys/mman.h>

/// This hides the store from the pass, whose hints would make the gaps dirty too.
__attribute__((noinline)) static void mark(volatile char *byte) { *byte = 1; }

int main(int argc, char **argv) {
  EXPECT(argc == 3);
  const size_t bytes = 32 * MIB;
  const size_t first = strtoul(argv[1], NULL, 10) * MIB;
  const size_t stride = 4 * MIB;
  char *data = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  EXPECT(data != MAP_FAILED);
  takeAllSpace(argv[2]);

  for (size_t offset = first; offset < bytes; offset += stride)
    mark(data + offset);
  // The runtime may do this at any moment, and does not look at the result either. The kernel's own
  // threads, which could otherwise get there first, are not bound by quotas.
  const int wasSaved = msync(data, bytes, MS_SYNC) == 0;
  // A page that could not be saved keeps its data for as long as it stays in memory.
  EXPECT(madvise(data, bytes, MADV_PAGEOUT) == 0);
  for (size_t offset = first; offset < bytes; offset += stride)
    EXPECT(data[offset] == 1);
  EXPECT(wasSaved);
  return 0;
}
