/* Multiplies matrices of side 8 a million times. Prints what dense.py does. */
#include <stdio.h>
#include <time.h>

/* NOLINTNEXTLINE(readability-identifier-naming) */
void dgemm_(const char *, const char *, const int *, const int *, const int *, const double *,
            const double *, const int *, const double *, const int *, const double *, double *,
            const int *);

enum { SIDE = 8, CALLS = 1000000 };

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

int main(void) {
  _Alignas(64) static double a[SIDE * SIDE];
  _Alignas(64) static double c[SIDE * SIDE];
  for (int index = 0; index < SIDE * SIDE; index++)
    a[index] = 1.0 / (index + 1);
  const int side = SIDE;
  const double one = 1;
  const double start = now();
  for (int call = 0; call < CALLS; call++)
    dgemm_("N", "N", &side, &side, &side, &one, a, &side, a, &side, &one, c, &side);
  fprintf(stderr, "%f 0\n", now() - start);
  printf("%a\n", c[0]);
  return 0;
}
