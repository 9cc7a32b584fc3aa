/* Power iteration: a dense matrix times a vector, again and again. */
#include "arguments.h"

static void multiply(long order, const double *matrix, const double *vector, double *product) {
  for (long i = 0; i < order; i++) {
    double sum = 0;
    for (long j = 0; j < order; j++)
      sum += matrix[i * order + j] * vector[j];
    product[i] = sum;
  }
}

int main(int argc, char **argv) {
  requireArguments(argc, 2, "matvec ORDER STEPS");
  const long order = positiveNumber(argv[1]);
  const long steps = positiveNumber(argv[2]);
  double *matrix = allocateDoubles(order * order);
  double *vector = allocateDoubles(order);
  double *product = allocateDoubles(order);

  for (long i = 0; i < order; i++) {
    vector[i] = 1;
    for (long j = 0; j < order; j++)
      matrix[i * order + j] = 1 + (int)((i * 7 + j * 3) & 255);
  }

  double eigenvalue = 0;
  for (long step = 0; step < steps; step++) {
    multiply(order, matrix, vector, product);
    eigenvalue = product[0];
    for (long i = 0; i < order; i++)
      vector[i] = product[i] / eigenvalue;
  }

  printf("%.17g\n", eigenvalue);
  free(matrix);
  free(vector);
  free(product);
  return 0;
}
