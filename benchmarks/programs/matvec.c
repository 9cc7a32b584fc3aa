/* MATVEC: a dense matrix times a vector, again and again, as in power iteration. */
#include "matvec_problem.h"

static void multiply(long rows, long columns, const double *matrix, const double *vector,
                     double *product) {
  for (long i = 0; i < rows; i++) {
    double sum = 0;
    for (long j = 0; j < columns; j++)
      sum += matrix[i * columns + j] * vector[j];
    product[i] = sum;
  }
}

int main(int argc, char **argv) {
  requireArguments(argc, 3, "matvec ROWS COLUMNS STEPS");
  const long rows = positiveNumber(argv[1]);
  const long columns = positiveNumber(argv[2]);
  const long steps = positiveNumber(argv[3]);
  double *matrix = NEW_ARRAY(double, rows *columns);
  double *vector = NEW_ARRAY(double, columns);
  double *product = NEW_ARRAY(double, rows);

  for (long i = 0; i < rows; i++)
    for (long j = 0; j < columns; j++)
      matrix[i * columns + j] = entryAt(i, j);
  for (long j = 0; j < columns; j++)
    vector[j] = 1;

  double scale = 0;
  for (long step = 0; step < steps; step++) {
    multiply(rows, columns, matrix, vector, product);
    verifyProduct(rows, columns, vector, product);
    scale = feedBack(rows, columns, product, vector);
  }

  printf("%.17g\n", scale);
  free(matrix);
  free(vector);
  free(product);
  return 0;
}
