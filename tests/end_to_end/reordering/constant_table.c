// A constant times an entry of a constant table is folded where unrolling shows which entry it is,
// and is otherwise fused with the sum. The pass must not change which of the two happens.
// DEFINE: %{check} = %S/../../support/same_bits clang %t %flags -march=native %s
// RUN: %{check}
// RUN: %expect %t/reordered.json 'nests_deferred > 0'
// RUN: %{check} -O3
// RUN: %expect %t/reordered.json 'nests_deferred > 0'
#include "checks.h"

enum { Species = 4, Amounts = 5000000, Steps = 6 };

static const double Yields[Species] = {0.31, 0.77, 0.13, 0.59};

__attribute__((noinline)) void react(double *amounts, long cells) {
  for (int step = 0; step < Steps; step++)
    for (long index = 0; index < cells * Species; index++)
      amounts[index] += 0.37 * Yields[index % Species];
}

int main(void) {
  double *amounts = malloc(Amounts * sizeof *amounts);
  for (long index = 0; index < Amounts; index++)
    amounts[index] = 1.0 / (double)(3 + index % 257);
  react(amounts, Amounts / Species);
  printf("%llx\n", (unsigned long long)digest(amounts, Amounts * sizeof *amounts));
  free(amounts);
  return 0;
}
