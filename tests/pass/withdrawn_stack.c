// A function that is withdrawn for fear of its rounding loses its hints, but must still have the
// arrays on its stack paged.
// RUN: clang %flags -ffast-math -fplugin=%plugin -mllvm -pagehint-withdraw=. -fno-addrsig -S %s -o - \
// RUN:   | FileCheck %s --implicit-check-not=pagehint_begin_loop
// CHECK-LABEL: {{^}}sumOfSquares:
// CHECK: pagehint_stack_grown
void fill(double *values, long count);

double sumOfSquares(long count) {
  double values[count];
  fill(values, count);
  double sum = 0;
  for (long index = 0; index < count; index++)
    sum += values[index] * values[index];
  return sum;
}
