// A link line may name GCC's OpenMP library beside LLVM's. The omp_ functions then come from a
// library that knows nothing of the team, so each thread would take itself for the only one.
// RUN: export OMP_NUM_THREADS=2 OMP_WAIT_POLICY=passive
// RUN: %S/../../support/same_bits clang %t %flags %s -fopenmp -lgomp
// RUN: %expect %t/reordered.json 'nests_deferred > 0'
#include "checks.h"

__attribute__((noinline)) static void pay(double *balances, const double *payments, int count) {
  for (int month = 0; month < 6; month++) {
#pragma omp parallel for
    for (int index = 0; index < count; index++)
      balances[index] += payments[index];
  }
}

int main(void) {
  const int count = 20 * MIB / sizeof(double);
  double *balances = calloc(count, sizeof *balances);
  double *payments = malloc(count * sizeof *payments);
  for (int index = 0; index < count; index++)
    payments[index] = 1 + index % 97;
  pay(balances, payments, count);
  printf("%llx\n", (unsigned long long)digest(balances, count * sizeof *balances));
  free(balances);
  free(payments);
  return 0;
}
