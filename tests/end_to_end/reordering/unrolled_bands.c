// Once the loop over the bands is unrolled, each band's factor is a constant, which the compiler
// works out in two roundings or in one. Every order of the loops must get the same one.
// DEFINE: %{check} = %S/../../support/same_bits clang %t %flags %s
// RUN: %{check}
// RUN: %expect %t/reordered.json 'nests_deferred > 0'
// RUN: %{check} -O3 -march=native
// RUN: %expect %t/reordered.json 'nests_deferred > 0'
#include "checks.h"

enum { Bands = 32, Pixels = 160000, Passes = 6 };

int main(void) {
  double(*light)[Bands] = malloc(Pixels * sizeof *light);
  for (long pixel = 0; pixel < Pixels; pixel++)
    for (int band = 0; band < Bands; band++)
      light[pixel][band] = 1.0 / (double)(1 + pixel % 311 + band);
  for (int pass = 0; pass < Passes; pass++)
    for (long pixel = 0; pixel < Pixels; pixel++)
      for (int band = 0; band < Bands; band++)
        light[pixel][band] *= 0.93 + 0.0041 * band;
  printf("%llx\n", (unsigned long long)digest(light, Pixels * sizeof *light));
  free(light);
  return 0;
}
