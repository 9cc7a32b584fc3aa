// Helpers have room for their stacks, however much thread-local data the program has.
// RUN: for size in 240 244 248 249 250 4096; do \
// RUN:   pagehint-cc %flags -DKIBIBYTES=$size %s -o %t && rm -f %t.trace && \
// RUN:   env PAGEHINT_MEMORY_LIMIT=64M PAGEHINT_TRACE=%t.trace PAGEHINT_STATS=%t.json %t && \
// RUN:   %expect %t.json 'paging' || exit 1; done
#include "checks.h"

#ifndef KIBIBYTES
#define KIBIBYTES 1
#endif

_Thread_local char perThread[KIBIBYTES << 10];

int main(void) {
  const size_t bytes = 80 * MIB;
  void *data = malloc(bytes);
  fillPattern(data, bytes, 1);
  EXPECT(holdsPattern(data, bytes, 1));
  free(data);
  return perThread[0];
}
