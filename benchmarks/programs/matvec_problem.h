/* The matrix that MATVEC multiplies by, and the answer that it must get. */
#ifndef PAGEHINT_BENCHMARKS_MATVEC_PROBLEM_H
#define PAGEHINT_BENCHMARKS_MATVEC_PROBLEM_H

#include "arrays.h"
#include "verify.h"

enum { Period = 256 };

static inline double entryAt(long row, long column) {
  return 1 + (int)((row * 7 + column * 3) & (Period - 1));
}

/* Repeats the scaled product along the vector, and returns the scale. */
static inline double feedBack(long rows, long columns, const double *product, double *vector) {
  for (long first = 0; first < columns; first += rows)
    for (long i = 0; i < rows && first + i < columns; i++)
      vector[first + i] = product[i] / product[0];
  return product[0];
}

/* The columns repeat, so adding up the vector by their period gives the product another way. */
static inline void verifyProduct(long rows, long columns, const double *vector,
                                 const double *product) {
  double folded[Period] = {0};
  for (long j = 0; j < columns; j++)
    folded[j % Period] += vector[j];
  for (long i = 0; i < rows; i++) {
    double expected = 0;
    for (long j = 0; j < Period; j++)
      expected += entryAt(i, j) * folded[j];
    verifyClose("an entry of the product", product[i], expected, 1e-9);
  }
}

#endif
