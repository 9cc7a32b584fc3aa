/* Jacobi relaxation on a square grid: each step reads one array and writes the other.
 * -fopenmp shares the rows among threads. */
#include "arrays.h"

static void relax(long side, const double *from, double *to) {
#pragma omp parallel for
  for (long i = 1; i < side - 1; i++)
    for (long j = 1; j < side - 1; j++)
      to[i * side + j] = 0.25 * (from[(i - 1) * side + j] + from[(i + 1) * side + j] +
                                 from[i * side + j - 1] + from[i * side + j + 1]);
}

int main(int argc, char **argv) {
  requireArguments(argc, 2, "stencil SIDE STEPS");
  const long side = positiveNumber(argv[1]);
  const long steps = positiveNumber(argv[2]);
  double *current = NEW_ARRAY(double, side *side);
  double *next = NEW_ARRAY(double, side *side);

#pragma omp parallel for
  for (long i = 0; i < side; i++)
    for (long j = 0; j < side; j++)
      current[i * side + j] = next[i * side + j] = (int)((i * 31 + j * 17) & 1023);

  for (long step = 0; step < steps; step++) {
    relax(side, current, next);
    double *previous = current;
    current = next;
    next = previous;
  }

  double sum = 0;
  for (long i = 0; i < side * side; i++)
    sum += current[i] * current[i];
  printf("%.17g\n", sum);
  free(current);
  free(next);
  return 0;
}
