/* CGM, the NAS conjugate gradient problem: inverse iteration for an eigenvalue of a sparse matrix,
 * which is a weighted sum of the outer products of random sparse vectors. */
#include "nas.h"

enum { SolverSteps = 25 };

static const double Condition = 0.1;

static const struct Problem {
  int order, randomEntries, rounds;
  double shift, zeta;
} problems[ClassCount] = {
    {1400, 7, 15, 10, 8.5971775078648},     {7000, 8, 15, 12, 10.362595087124},
    {14000, 11, 15, 20, 17.130235054029},   {75000, 13, 75, 60, 22.712745482631},
    {150000, 15, 75, 110, 28.973605592845},
};

/* Compressed rows. */
struct Sparse {
  long *starts;
  int *columns;
  double *values;
};

static struct Sparse newSparse(long rows, long entries) {
  struct Sparse matrix = {NEW_ARRAY(long, rows + 1), NEW_ARRAY(int, entries),
                          NEW_ARRAY(double, entries)};
  matrix.starts[0] = 0;
  return matrix;
}

static void freeSparse(struct Sparse matrix) {
  free(matrix.starts);
  free(matrix.columns);
  free(matrix.values);
}

static long find(const int *columns, long begin, long end, int column) {
  while (begin < end && columns[begin] != column)
    begin++;
  return begin;
}

/* Row i has random entries at distinct places, and a half at place i. */
static struct Sparse makeVectors(int order, int randomEntries) {
  const struct Sparse vectors = newSparse(order, (long)order * (randomEntries + 1));
  const double places = exp2(ceil(log2(order)));
  uint64_t state = UsualSeed;
  nextRandom(&state);
  long end = 0;
  for (int i = 0; i < order; i++) {
    const long begin = end;
    while (end - begin < randomEntries) {
      const double value = nextRandom(&state);
      const int place = (int)(places * nextRandom(&state));
      if (place < order && find(vectors.columns, begin, end, place) == end) {
        vectors.columns[end] = place;
        vectors.values[end++] = value;
      }
    }
    const long own = find(vectors.columns, begin, end, i);
    vectors.columns[own] = i;
    vectors.values[own] = 0.5;
    end += own == end;
    vectors.starts[i + 1] = end;
  }
  return vectors;
}

/* Row j lists the vectors that have an entry at place j, with that entry times their weight. */
static struct Sparse weightedTranspose(int order, struct Sparse vectors) {
  const struct Sparse users = newSparse(order, vectors.starts[order]);
  memset(users.starts, 0, (order + 1) * sizeof *users.starts);
  for (long k = 0; k < vectors.starts[order]; k++)
    users.starts[vectors.columns[k]]++;
  for (int j = 0; j < order; j++)
    users.starts[j + 1] += users.starts[j];
  for (int i = order - 1; i >= 0; i--) {
    const double weight = pow(Condition, (double)i / order);
    for (long k = vectors.starts[i]; k < vectors.starts[i + 1]; k++) {
      const long slot = --users.starts[vectors.columns[k]];
      users.columns[slot] = i;
      users.values[slot] = weight * vectors.values[k];
    }
  }
  return users;
}

static struct Sparse makeMatrix(const struct Problem *problem) {
  const int order = problem->order;
  const long width = problem->randomEntries + 1;
  const struct Sparse vectors = makeVectors(order, problem->randomEntries);
  const struct Sparse users = weightedTranspose(order, vectors);
  const struct Sparse matrix = newSparse(order, order * width * width);
  long *slotOf = NEW_ARRAY(long, order);
  for (int j = 0; j < order; j++)
    slotOf[j] = -1;

  long end = 0;
  for (int row = 0; row < order; row++) {
    for (long use = users.starts[row]; use < users.starts[row + 1]; use++) {
      const int vector = users.columns[use];
      for (long k = vectors.starts[vector]; k < vectors.starts[vector + 1]; k++) {
        const int column = vectors.columns[k];
        if (slotOf[column] < matrix.starts[row]) {
          slotOf[column] = end++;
          matrix.columns[slotOf[column]] = column;
          matrix.values[slotOf[column]] = column == row ? Condition - problem->shift : 0;
        }
        matrix.values[slotOf[column]] += users.values[use] * vectors.values[k];
      }
    }
    matrix.starts[row + 1] = end;
  }
  free(slotOf);
  freeSparse(users);
  freeSparse(vectors);
  return matrix;
}

static void multiply(int order, struct Sparse matrix, const double *vector, double *product) {
  for (int row = 0; row < order; row++) {
    double sum = 0;
    for (long k = matrix.starts[row]; k < matrix.starts[row + 1]; k++)
      sum += matrix.values[k] * vector[matrix.columns[k]];
    product[row] = sum;
  }
}

static double dot(int order, const double *left, const double *right) {
  double sum = 0;
  for (int i = 0; i < order; i++)
    sum += left[i] * right[i];
  return sum;
}

/* Returns the norm of what is left of `target`. `work` has room for three vectors. */
static double solve(int order, struct Sparse matrix, const double *target, double *solution,
                    double *work) {
  double *residual = work;
  double *direction = work + order;
  double *image = work + 2L * order;
  for (int i = 0; i < order; i++) {
    solution[i] = 0;
    residual[i] = direction[i] = target[i];
  }
  double square = dot(order, residual, residual);
  for (int step = 0; step < SolverSteps; step++) {
    multiply(order, matrix, direction, image);
    const double length = square / dot(order, direction, image);
    for (int i = 0; i < order; i++) {
      solution[i] += length * direction[i];
      residual[i] -= length * image[i];
    }
    const double previous = square;
    square = dot(order, residual, residual);
    for (int i = 0; i < order; i++)
      direction[i] = residual[i] + square / previous * direction[i];
  }
  multiply(order, matrix, solution, image);
  for (int i = 0; i < order; i++)
    residual[i] = target[i] - image[i];
  return sqrt(dot(order, residual, residual));
}

int main(int argc, char **argv) {
  requireArguments(argc, argc == 3 ? 2 : 1, "cgm CLASS|ORDER [ROUNDS]");
  const int class = classOf(argv[1]);
  struct Problem problem = problems[class != NoClass ? class : ClassCount - 1];
  if (class == NoClass)
    problem.order = (int)numberFrom(argv[1], 1000, 1L << 30);
  const long rounds = argc == 3 ? positiveNumber(argv[2]) : problem.rounds;
  const int order = problem.order;
  const struct Sparse matrix = makeMatrix(&problem);
  double *estimate = NEW_ARRAY(double, order);
  double *solution = NEW_ARRAY(double, order);
  double *work = NEW_ARRAY(double, 3L * order);
  for (int i = 0; i < order; i++)
    estimate[i] = 1;

  double zeta = 0;
  for (long round = 0; round < rounds; round++) {
    verify(solve(order, matrix, estimate, solution, work) < 1e-6, "the residual vanishes");
    zeta = problem.shift + 1 / dot(order, estimate, solution);
    const double norm = sqrt(dot(order, solution, solution));
    for (int i = 0; i < order; i++)
      estimate[i] = solution[i] / norm;
  }
  if (class != NoClass && rounds == problem.rounds)
    verifyClose("zeta", zeta, problem.zeta, 1e-10);
  printf("%.17g\n", zeta);
  free(estimate);
  free(solution);
  free(work);
  freeSparse(matrix);
  return 0;
}
