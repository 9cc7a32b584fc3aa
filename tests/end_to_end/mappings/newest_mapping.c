// The newest small mapping is recorded late. Whatever is done to it first, it keeps its contents
// when the program then starts to page, and what takes its addresses is left alone.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: pagehint run --limit 64M -- %t
#include "checks.h"

#include <sys/mman.h>

enum { Bytes = 512 << 10, Rounds = 100 };

static char *mapBuffer(void *address, int flags, uint64_t seed) {
  char *buffer = mmap(address, Bytes, PROT_READ | PROT_WRITE, flags | MAP_ANONYMOUS, -1, 0);
  EXPECT(buffer != MAP_FAILED);
  fillPattern(buffer, Bytes, seed);
  return buffer;
}

int main(void) {
  // Together these are more than the limit, so none may stay unrecorded.
  static char *kept[Rounds][3];
  for (uint64_t round = 0; round < Rounds; round++) {
    EXPECT(munmap(mapBuffer(NULL, MAP_PRIVATE, 0), Bytes) == 0);
    kept[round][0] = mapBuffer(NULL, MAP_PRIVATE, round);
    EXPECT(munmap(kept[round][0] + Bytes / 2, Bytes / 2) == 0);
    kept[round][1] = mremap(mapBuffer(NULL, MAP_PRIVATE, round), Bytes, MIB, MREMAP_MAYMOVE);
    kept[round][2] = mapBuffer(mapBuffer(NULL, MAP_PRIVATE, 0), MAP_PRIVATE | MAP_FIXED, round);
  }
  for (uint64_t round = 0; round < Rounds; round++)
    for (int kind = 0; kind < 3; kind++)
      EXPECT(holdsPattern(kept[round][kind], kind == 0 ? Bytes / 2 : Bytes, round));
  return 0;
}
