// Memory that is touched here and there needs more for page tables than for data. And memory that
// is to have huge pages fills too fast for the monitor, so it is paged at once.
// REQUIRES: cgroup, ptrace, long
// RUN: clang %flags %s -o %t && export PAGEHINT_STATS=%t.json
// RUN: pagehint run --limit 64M -- %t 64
// RUN: pagehint run --limit 160M -- %t 64
// RUN: pagehint run --preload --limit 256M -- %t 1 && %expect %t.json 'peak_scratch_bytes == 0'
// RUN: pagehint run --preload --limit 256M -- %t 1 huge && %expect %t.json 'peak_scratch_bytes > 1000 * MiB'
#include "checks.h"

#include <sys/mman.h>
#include <sys/statvfs.h>

int main(int count, char **arguments) {
  const size_t bytes = strtoul(arguments[1], NULL, 10) << 30;
  // Scratch that only just fitted would fill the disk for other tests. This much is never reserved.
  struct statvfs disk;
  EXPECT(statvfs(getenv("PAGEHINT_SCRATCH_DIR"), &disk) == 0);
  const size_t untouched = bytes > 1024 * MIB ? disk.f_blocks * disk.f_frsize : 0;
  volatile size_t *data = mmap(NULL, bytes + untouched, PROT_READ | PROT_WRITE,
                               MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  EXPECT(data != MAP_FAILED);
  if (count > 2)
    return madvise((void *)data, bytes, MADV_HUGEPAGE);
  madvise((void *)data, bytes + untouched, MADV_NOHUGEPAGE);
  const size_t stride = 2 * MIB / sizeof *data;
  for (size_t index = 0; index < bytes / sizeof *data; index += stride)
    data[index] = index + 1;
  for (size_t index = 0; index < bytes / sizeof *data; index += stride)
    EXPECT(data[index] == index + 1);
  return 0;
}
