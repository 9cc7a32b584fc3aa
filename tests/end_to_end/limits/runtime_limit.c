// Without a cgroup the runtime keeps the limit by itself.
// RUN: export PAGEHINT_REORDER=off
// RUN: pagehint-cc %flags %s -o %t
// DEFINE: %{most} = 64
// DEFINE: %{check} = \
// DEFINE:   %expect %t.json 'enforced_by == "runtime"' 'peak_memory_bytes <= %{most} * MiB' && \
// DEFINE:   %expect %t.stats 'limit_source == "variable"' \
// DEFINE:     'blocks_evicted * block_bytes >= 2 * (256 - 64) * MiB'
// DEFINE: %{run} = env PAGEHINT_STATS=%t.stats pagehint run --limit 64M --enforce runtime --json \
// DEFINE:   --output %t.json -- %t
// RUN: %{run} loops && %{check}
// RUN: %{run} bulk && %{check}
//
// The allocator touches the block at each end of a new arena, with no hint.
// REDEFINE: %{most} = (64 + 4)
// RUN: %{run} rows && %{check}
#include "checks.h"

#include <string.h>

enum { Bytes = 256 << 20, RowBytes = 64 << 10 };

static void inLoops(char *data) {
  fillPattern(data, Bytes, 1);
  EXPECT(holdsPattern(data, Bytes, 1));
}

// Neither array starts on a strip's edge, and the copies go both ways.
static void inBulk(char *volatile data) {
  enum { Gap = (Bytes / 2) + 12345, Length = (Bytes / 2) - 100000 };
  memset(data + 999, 7, Bytes - 999);
  data[1000 + Gap] = 8;
  memmove(data + 1000, data + 1000 + Gap, Length);
  memmove(data + 2000, data + 1000, Length);
  EXPECT(data[1999] == 7 && data[2000] == 8 && data[2001] == 7);
}

static void rowByRow(void) {
  static char *rows[2 * Bytes / RowBytes];
  for (size_t row = 0; row < sizeof rows / sizeof *rows; row++) {
    EXPECT((rows[row] = malloc(RowBytes)) != NULL);
    fillPattern(rows[row], RowBytes, row);
  }
  EXPECT(holdsPattern(rows[2000], RowBytes, 2000));
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  if (strcmp(argv[1], "rows") == 0) {
    rowByRow();
    return 0;
  }
  char *data = malloc(Bytes);
  EXPECT(data != NULL);
  strcmp(argv[1], "bulk") == 0 ? inBulk(data) : inLoops(data);
  free(data);
  return 0;
}
