/* A product or an LU factorization of square matrices, by whichever BLAS and LAPACK it is given. */
#include "nas.h"

// NOLINTBEGIN(readability-identifier-naming)
void dgemm_(const char *, const char *, const int *, const int *, const int *, const double *,
            const double *, const int *, const double *, const int *, const double *, double *,
            const int *);
void dgetrf_(const int *, const int *, double *, const int *, int *, int *);
// NOLINTEND(readability-identifier-naming)

static double *randomMatrix(long entries, uint64_t *state) {
  double *matrix = NEW_ARRAY(double, entries);
  for (long i = 0; i < entries; i++)
    matrix[i] = nextRandom(state) - 0.5;
  return matrix;
}

int main(int argc, char **argv) {
  requireArguments(argc, 2, "dense dgemm|dgetrf SIDE");
  const int side = (int)positiveNumber(argv[2]);
  const long entries = (long)side * side;
  uint64_t state = UsualSeed;
  double *result = randomMatrix(entries, &state);
  if (strcmp(argv[1], "dgemm") == 0) {
    const double one = 1;
    double *left = randomMatrix(entries, &state);
    double *right = randomMatrix(entries, &state);
    dgemm_("N", "N", &side, &side, &side, &one, left, &side, right, &side, &one, result, &side);
    free(left);
    free(right);
  } else {
    int *pivots = NEW_ARRAY(int, side);
    int status = 0;
    dgetrf_(&side, &side, result, &side, pivots, &status);
    verify(status == 0, "the matrix is regular");
    free(pivots);
  }
  double sum = 0;
  for (long i = 0; i < entries; i++)
    sum += result[i];
  printf("%.17g\n", sum);
  free(result);
  return 0;
}
