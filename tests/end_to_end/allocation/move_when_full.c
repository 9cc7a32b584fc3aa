// Memory that fills the limit moves to scratch without reaching it. Pages that are being written
// cannot be reclaimed, so even a few megabytes of them would have the program killed.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 64M --json --output %t.run -- %t
// RUN: %expect %t.json 'allocations_migrated > 0'
// RUN: %expect %t.run 'peak_memory_bytes < 63 * MiB'
#include "checks.h"

#include <sys/mman.h>

int main(void) {
  const size_t bytes = 62 * MIB;
  const size_t step = MIB / 4;
  char *memory = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  EXPECT(memory != MAP_FAILED);
  for (size_t offset = 0; offset < bytes; offset += step) {
    EXPECT(mprotect(memory + offset, step, PROT_READ | PROT_WRITE) == 0);
    fillPattern(memory + offset, step, offset / 8);
  }
  EXPECT(holdsPattern(memory, 12 * MIB, 0));
  return 0;
}
