// Memory that the runtime does not count appears just after it has measured, and allocations
// then fill the rest of the limit before the next measurement is due.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: for run in 1 2 3; do pagehint run --limit 48M -- %t || exit 1; done
#include "checks.h"

#include <sys/mman.h>

enum { Count = 64 };

int main(void) {
  void *arrays[Count];
  for (int index = 0; index < Count; index++) {
    EXPECT((arrays[index] = malloc(MIB)) != NULL);
    fillPattern(arrays[index], MIB, index);
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_POPULATE;
    if (index == 0)
      EXPECT(mmap(NULL, 12 * MIB, PROT_READ | PROT_WRITE, flags, -1, 0) != MAP_FAILED);
  }
  for (int index = 0; index < Count; index++) {
    EXPECT(holdsPattern(arrays[index], MIB, index));
    free(arrays[index]);
  }
  return 0;
}
