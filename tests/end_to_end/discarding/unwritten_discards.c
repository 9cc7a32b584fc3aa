// Dead pages that are dirty go without being written.
// REQUIRES: cgroup, unwritten_zeroing
// RUN: pagehint-cc %flags %s -o %t
// RUN: pagehint run --limit 96M -- %t marked
// RUN: pagehint run --limit 96M -- %t freed
#include "disk_traffic.h"

#include <pagehint/pagehint.h>

enum { Bytes = 320 << 20, Part = 16 << 20 };

static int flushMarked(void) {
  char *data = malloc(Bytes / 2);
  fillPattern(data, Part, 1);
  const size_t before = bytesCancelled();
  pagehint_mark_discardable(data, Part);
  pagehint_flush_discardable();
  const size_t cancelled = bytesCancelled() - before;
  free(data);
  return cancelled >= Part / 2;
}

static int readLast(void) { return bytesCancelledByLastRead(Bytes) > 24 * MIB; }

int main(int argc, char **argv) {
  EXPECT(argc == 2 && holdsInSomeTry(strcmp(argv[1], "marked") == 0 ? flushMarked : readLast));
  return 0;
}
