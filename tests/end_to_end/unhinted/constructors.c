// What a library maps before the runtime's own constructor has run is paged too.
// REQUIRES: cgroup
// RUN: clang %flags -fPIC -shared -DLIBRARY %s -o %t.so
// RUN: clang %flags %s %t.so -o %t
// RUN: pagehint run --limit 64M -- %t
#include "checks.h"

#include <sys/mman.h>

enum { PoolCount = 3 };
static const size_t Bytes = 72 * MIB;
extern void *pools[PoolCount];

#ifdef LIBRARY

void *pools[PoolCount];

static void *map(size_t bytes, int protection) {
  void *pool = mmap(NULL, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  EXPECT(pool != MAP_FAILED);
  return pool;
}

__attribute__((constructor)) static void makePools(void) {
  pools[0] = map(Bytes, PROT_READ | PROT_WRITE);
  pools[1] = mremap(map(MIB, PROT_READ | PROT_WRITE), MIB, Bytes, MREMAP_MAYMOVE);
  pools[2] = map(Bytes, PROT_NONE);
  EXPECT(pools[1] != MAP_FAILED && mprotect(pools[2], Bytes / 2, PROT_READ | PROT_WRITE) == 0);
  EXPECT(munmap(map(Bytes, PROT_READ | PROT_WRITE), Bytes) == 0);
}

#else

int main(void) {
  EXPECT(mprotect(pools[2], Bytes, PROT_READ | PROT_WRITE) == 0);
  for (int index = 0; index < PoolCount; index++)
    fillPattern(pools[index], Bytes, index);
  for (int index = 0; index < PoolCount; index++)
    EXPECT(holdsPattern(pools[index], Bytes, index));
  return 0;
}

#endif
