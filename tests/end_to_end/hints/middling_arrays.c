// Dozens of arrays of 3 MiB, with gathers among them, are packed and are not read again and again.
// REQUIRES: cgroup, ptrace
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 48M -- %t
// Four steps go through 24 arrays and eight times through the 12 MiB of corners: 672 MiB.
// RUN: %expect %t.json 'read_bytes < 850 * MiB'
#include "checks.h"

enum { Side = 72, Cells = Side * Side * Side, Nodes = Cells + Side * Side + Side + 1, Fields = 24 };

int main(void) {
  int *corners = malloc(sizeof *corners * 8 * Cells);
  for (int index = 0; index < 8 * Cells; index++)
    corners[index] =
        index / 8 + (index & 1) + (index & 2) / 2 * Side + (index & 4) / 4 * Side * Side;
  uint64_t *fields[Fields];
  for (int field = 0; field < Fields; field++)
    fillPattern(fields[field] = malloc(sizeof(uint64_t) * Nodes), sizeof(uint64_t) * Nodes, field);

  uint64_t total = 0;
  for (int step = 0; step < 4; step++)
    for (int field = 0; field < Fields; field += 3) {
      const uint64_t *x = fields[field];
      const uint64_t *y = fields[field + 1];
      const uint64_t *z = fields[field + 2];
      for (int index = 0; index < 8 * Cells; index++)
        total |= x[corners[index]] + z[corners[index]] - 2 * y[corners[index]];
    }
  EXPECT(total == 0);
  return 0;
}
