/* MGRID, the NAS multigrid problem: V-cycles for Poisson's equation on a periodic cube, with twenty
 * point charges. A grid of side n has n + 2 points each way, the outer ones copied from opposite.
 */
#include "nas.h"

enum { Charges = 10, LongestSide = 2048, MostLevels = 12 };

/* A 27-point operator weighs the centre, faces, edges and corners. */
typedef double Weights[4];

static const Weights NegatedLaplacian = {8.0 / 3, 0, -1.0 / 6, -1.0 / 12};
static const Weights Restriction = {1.0 / 2, 1.0 / 4, 1.0 / 8, 1.0 / 16};

static const struct Problem {
  long side;
  int cycles;
  Weights smoother;
  double norm;
} problems[ClassCount] = {
    {32, 4, {-3.0 / 8, 1.0 / 32, -1.0 / 64, 0}, 0.5307707005734e-04},
    {128, 4, {-3.0 / 8, 1.0 / 32, -1.0 / 64, 0}, 0.6467329375339e-05},
    {256, 4, {-3.0 / 8, 1.0 / 32, -1.0 / 64, 0}, 0.2433365309069e-05},
    {256, 20, {-3.0 / 17, 1.0 / 33, -1.0 / 61, 0}, 0.1800564401355e-05},
    {512, 20, {-3.0 / 17, 1.0 / 33, -1.0 / 61, 0}, 0.5706732285740e-06},
};

static long pointsOf(long n) { return (n + 2) * (n + 2) * (n + 2); }
static long rowAt(long n, long k, long j) { return (k * (n + 2) + j) * (n + 2); }
static void clear(long n, double *grid) { memset(grid, 0, pointsOf(n) * sizeof *grid); }

static void wrapAround(long n, double *grid) {
  for (long k = 1; k <= n; k++) {
    for (long j = 1; j <= n; j++) {
      grid[rowAt(n, k, j)] = grid[rowAt(n, k, j) + n];
      grid[rowAt(n, k, j) + n + 1] = grid[rowAt(n, k, j) + 1];
    }
    for (long i = 0; i < n + 2; i++) {
      grid[rowAt(n, k, 0) + i] = grid[rowAt(n, k, n) + i];
      grid[rowAt(n, k, n + 1) + i] = grid[rowAt(n, k, 1) + i];
    }
  }
  for (long i = 0; i < (n + 2) * (n + 2); i++) {
    grid[i] = grid[rowAt(n, n, 0) + i];
    grid[rowAt(n, n + 1, 0) + i] = grid[rowAt(n, 1, 0) + i];
  }
}

/* The operator's value at each inner point of one row. */
static inline void weighRow(long n, const Weights weights, const double *row,
                            double *restrict weighed) {
  const long up = n + 2;
  const long back = up * up;
  double beside[LongestSide + 2];
  double diagonal[LongestSide + 2];
  for (long i = 0; i < n + 2; i++) {
    beside[i] = row[i - up] + row[i + up] + row[i - back] + row[i + back];
    diagonal[i] = row[i - back - up] + row[i - back + up] + row[i + back - up] + row[i + back + up];
  }
  for (long i = 1; i <= n; i++)
    weighed[i] = weights[0] * row[i] + weights[1] * (row[i - 1] + row[i + 1] + beside[i]) +
                 weights[2] * (beside[i - 1] + beside[i + 1] + diagonal[i]) +
                 weights[3] * (diagonal[i - 1] + diagonal[i + 1]);
}

/* result = start + operator * grid, where the result may be the start. */
static void addOperator(long n, const Weights weights, const double *grid, const double *start,
                        double *result) {
  double weighed[LongestSide + 2];
  for (long k = 1; k <= n; k++)
    for (long j = 1; j <= n; j++) {
      weighRow(n, weights, grid + rowAt(n, k, j), weighed);
      for (long i = 1; i <= n; i++)
        result[rowAt(n, k, j) + i] = start[rowAt(n, k, j) + i] + weighed[i];
    }
  wrapAround(n, result);
}

static void coarsen(long n, const double *fine, double *coarse) {
  double weighed[LongestSide + 2];
  for (long k = 1; k <= n; k++)
    for (long j = 1; j <= n; j++) {
      weighRow(2 * n, Restriction, fine + rowAt(2 * n, 2 * k, 2 * j), weighed);
      for (long i = 1; i <= n; i++)
        coarse[rowAt(n, k, j) + i] = weighed[2 * i];
    }
  wrapAround(n, coarse);
}

/* Even points of the fine grid lie on coarse ones, and odd points halfway between two. */
static void addInterpolated(long n, const double *coarse, double *fine) {
  double mean[LongestSide + 2];
  for (long k = 0; k <= n; k++)
    for (long oddK = 0; oddK < 2; oddK++)
      for (long j = 0; j <= n; j++)
        for (long oddJ = 0; oddJ < 2; oddJ++) {
          for (long i = 0; i < n + 2; i++)
            mean[i] =
                (coarse[rowAt(n, k, j) + i] + coarse[rowAt(n, k, j + oddJ) + i] +
                 coarse[rowAt(n, k + oddK, j) + i] + coarse[rowAt(n, k + oddK, j + oddJ) + i]) /
                4;
          double *row = fine + rowAt(2 * n, 2 * k + oddK, 2 * j + oddJ);
          for (long i = 0; i <= n; i++) {
            row[2 * i] += mean[i];
            row[2 * i + 1] += (mean[i] + mean[i + 1]) / 2;
          }
        }
}

struct Extreme {
  double value;
  long point;
};

/* Puts a value that is above the least of the list in its place. */
static void keepLargest(struct Extreme ascending[Charges], struct Extreme candidate) {
  int place = 0;
  for (; place + 1 < Charges && ascending[place + 1].value < candidate.value; place++)
    ascending[place] = ascending[place + 1];
  ascending[place] = candidate;
}

/* +1 where a random field is highest, and -1 where it is lowest. */
static void placeCharges(long n, double *charges) {
  struct Extreme highest[Charges] = {0};
  struct Extreme lowest[Charges] = {0};
  uint64_t state = UsualSeed;
  for (long k = 1; k <= n; k++)
    for (long j = 1; j <= n; j++)
      for (long i = 1; i <= n; i++) {
        const double value = nextRandom(&state);
        if (value > highest[0].value)
          keepLargest(highest, (struct Extreme){value, rowAt(n, k, j) + i});
        if (1 - value > lowest[0].value)
          keepLargest(lowest, (struct Extreme){1 - value, rowAt(n, k, j) + i});
      }
  clear(n, charges);
  for (int i = 0; i < Charges; i++) {
    charges[highest[i].point] = 1;
    charges[lowest[i].point] = -1;
  }
  wrapAround(n, charges);
}

static double normOf(long n, const double *grid) {
  double sum = 0;
  for (long k = 1; k <= n; k++)
    for (long j = 1; j <= n; j++)
      for (long i = 1; i <= n; i++)
        sum += grid[rowAt(n, k, j) + i] * grid[rowAt(n, k, j) + i];
  return sqrt(sum / (double)(n * n * n));
}

int main(int argc, char **argv) {
  requireArguments(argc, 1, "mgrid CLASS|SIDE");
  const int class = classOf(argv[1]);
  const struct Problem *problem = &problems[class != NoClass ? class : 0];
  const long side = class != NoClass ? problem->side : powerOfTwo(argv[1], 8, LongestSide);
  const int top = __builtin_ctzl(side);
  double *potential[MostLevels] = {0};
  double *residual[MostLevels] = {0};
  for (int level = top; level > 0; level--) {
    potential[level] = NEW_ARRAY(double, pointsOf(1L << level));
    residual[level] = NEW_ARRAY(double, pointsOf(1L << level));
  }
  double *charges = NEW_ARRAY(double, pointsOf(side));
  placeCharges(side, charges);
  clear(side, potential[top]);
  addOperator(side, NegatedLaplacian, potential[top], charges, residual[top]);
  const double firstNorm = normOf(side, residual[top]);

  for (int cycle = 0; cycle < problem->cycles; cycle++) {
    for (int level = top - 1; level > 0; level--)
      coarsen(1L << level, residual[level + 1], residual[level]);
    for (int level = 1; level <= top; level++) {
      const long n = 1L << level;
      if (level < top)
        clear(n, potential[level]);
      if (level > 1) {
        addInterpolated(n / 2, potential[level - 1], potential[level]);
        addOperator(n, NegatedLaplacian, potential[level], level < top ? residual[level] : charges,
                    residual[level]);
      }
      addOperator(n, problem->smoother, residual[level], potential[level], potential[level]);
    }
    addOperator(side, NegatedLaplacian, potential[top], charges, residual[top]);
  }

  const double norm = normOf(side, residual[top]);
  verify(norm < firstNorm / 100, "the residual has fallen a hundredfold");
  if (class != NoClass)
    verifyClose("the residual's norm", norm, problem->norm, 1e-8);
  printf("%.17g\n", norm);
  for (int level = top; level > 0; level--) {
    free(potential[level]);
    free(residual[level]);
  }
  free(charges);
  return 0;
}
