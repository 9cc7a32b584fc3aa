// Withdrawing a copy leaves an object that links, whatever else refers to that copy.
// DEFINE: %{build} = pagehint-cc %flags -ffast-math %s -o %t
// DEFINE: %{withdraw} = -fplugin=%plugin -mllvm -pagehint-withdraw=.
// RUN: %{build} %{withdraw} -fvisibility=hidden && %t
// RUN: %{build} %{withdraw} -fsanitize-coverage=inline-8bit-counters,pc-table -c
//
// A copy and its original must stay in one module.
// RUN: not %{build} -flto -Wl,--lto-partitions=2 2>&1 | grep 'split by --lto-partitions'
#include "checks.h"

__attribute__((noinline)) void smooth(double *to, const double *from, long side, int steps) {
  for (int step = 0; step < steps; step++)
    for (long row = 1; row < side - 1; row++)
      for (long at = row * side + 1; at < (row + 1) * side - 1; at++)
        to[at] += from[at - side] + from[at - 1] + from[at + 1] + from[at + side];
}

int main(int count, char **arguments) {
  (void)arguments;
  const double from[9] = {0, 1, 0, 2, 0, 3, 0, 4, 0};
  double to[9] = {0};
  smooth(to, from, 2 + count, 1 + count);
  EXPECT(to[4] == 20);
  return 0;
}
