/* Loops in the shapes that people write, whose order is bad for paging. SIDE is that of a square of
 * doubles that is as large as all their data. */
#include "arrays.h"

#include <math.h>
#include <string.h>

static double *makeField(long points, long seed) {
  double *field = NEW_ARRAY(double, points);
  for (long i = 0; i < points; i++)
    field[i] = (int)((i * 31 + seed) & 1023);
  return field;
}

static double normOf(long points, const double *field) {
  double sum = 0;
  for (long i = 0; i < points; i++)
    sum += field[i] * field[i];
  return sum;
}

/* Three dimensions, with a copy back after each step. */
static double heat(long side, long steps) {
  const long n = (long)cbrt((double)side * (double)side / 2);
  double *now = makeField(n * n * n, 0);
  double *next = makeField(n * n * n, 0);
  for (long step = 0; step < steps; step++) {
    for (long i = 1; i < n - 1; i++)
      for (long j = 1; j < n - 1; j++)
        for (long k = 1; k < n - 1; k++) {
          const double *at = now + (i * n + j) * n + k;
          next[(i * n + j) * n + k] =
              0.25 * *at + 0.125 * (at[-1] + at[1] + at[-n] + at[n] + at[-n * n] + at[n * n]);
        }
    memcpy(now, next, n * n * n * sizeof *now);
  }
  return normOf(n * n * n, now);
}

/* Three fields, and a source at one point. */
static double waves(long side, long steps) {
  const long n = (long)((double)side / sqrt(3));
  double *ez = makeField(n * n, 0);
  double *hx = makeField(n * n, 1);
  double *hy = makeField(n * n, 2);
  for (long step = 0; step < steps; step++) {
    for (long i = 0; i < n - 1; i++)
      for (long j = 0; j < n - 1; j++) {
        hx[i * n + j] -= 0.5 * (ez[i * n + j + 1] - ez[i * n + j]);
        hy[i * n + j] += 0.5 * (ez[(i + 1) * n + j] - ez[i * n + j]);
      }
    for (long i = 1; i < n; i++)
      for (long j = 1; j < n; j++)
        ez[i * n + j] +=
            0.5 * (hy[i * n + j] - hy[(i - 1) * n + j] - hx[i * n + j] + hx[i * n + j - 1]);
    ez[n / 2 * n + n / 2] += 100 * sin(0.3 * (double)step);
  }
  return normOf(n * n, ez);
}

struct Plate {
  double *now, *next;
  int side;
};

__attribute__((noinline)) static void advance(struct Plate *plate) {
  for (int i = 1; i < plate->side - 1; i++)
    for (int j = 1; j < plate->side - 1; j++) {
      const double *at = plate->now + (long)i * plate->side + j;
      plate->next[(long)i * plate->side + j] =
          0.25 * (at[-1] + at[1] + at[-plate->side] + at[plate->side]);
    }
  const long n = plate->side;
  double *next = plate->next;
  for (long j = 1; j < n - 1; j++) {
    next[j] = next[n + j];
    next[(n - 1) * n + j] = next[(n - 2) * n + j];
  }
  for (long i = 0; i < n; i++) {
    next[i * n] = next[i * n + 1];
    next[i * n + n - 1] = next[i * n + n - 2];
  }
  plate->next = plate->now;
  plate->now = next;
}

/* The step in a function of its own, with insulated edges. */
static double insulated(long side, long steps) {
  const long n = (long)((double)side / sqrt(2));
  struct Plate plate = {makeField(n * n, 0), makeField(n * n, 0), (int)n};
  for (long step = 0; step < steps; step++)
    advance(&plate);
  return normOf(n * n, plate.now);
}

/* Gauss-Seidel, in place. */
static double seidel(long n, long steps) {
  double *grid = makeField(n * n, 0);
  for (long step = 0; step < steps; step++)
    for (long i = 1; i < n - 1; i++)
      for (long j = 1; j < n - 1; j++)
        grid[i * n + j] = 0.25 * (grid[(i - 1) * n + j] + grid[(i + 1) * n + j] +
                                  grid[i * n + j + 1] + grid[i * n + j - 1]);
  return normOf(n * n, grid);
}

/* A test for convergence ends each step, so only the nests within one can share a pass. */
static double converging(long side, long steps) {
  const long n = (long)((double)side / sqrt(2));
  double *now = makeField(n * n, 0);
  double *next = makeField(n * n, 0);
  double change = 1;
  for (long step = 0; step < steps && change > 1e-9; step++) {
    for (long i = n; i < n * n - n; i++)
      next[i] = 0.25 * (now[i - 1] + now[i + 1] + now[i - n] + now[i + n]);
    change = 0;
    for (long i = n; i < n * n - n; i++) {
      change += fabs(next[i] - now[i]);
      now[i] = next[i];
    }
  }
  return change;
}

/* Sums down each column, and then along each row. */
static double columns(long n, long steps) {
  double *matrix = makeField(n * n, 0);
  double *x = makeField(n, 1);
  double *y = makeField(n, 2);
  for (long step = 0; step < steps; step++) {
    for (long j = 0; j < n; j++) {
      double sum = 0;
      for (long i = 0; i < n; i++)
        sum += matrix[i * n + j] * x[i];
      y[j] = sum / 512 / (double)n;
    }
    for (long i = 0; i < n; i++)
      x[i] = y[i] + 1;
  }
  return normOf(n, x);
}

static double transposed(long side, long steps) {
  const long n = (long)((double)side / sqrt(2));
  double *from = makeField(n * n, 0);
  double *to = makeField(n * n, 1);
  for (long step = 0; step < steps; step++)
    for (long i = 0; i < n; i++)
      for (long j = 0; j < n; j++)
        to[j * n + i] += from[i * n + j];
  return normOf(n * n, to);
}

/* A few rows times a large matrix. */
static double product(long n, long rows) {
  double *left = makeField(rows * n, 0);
  double *right = makeField(n * n, 1);
  double *result = makeField(rows * n, 2);
  for (long i = 0; i < rows; i++) {
    for (long j = 0; j < n; j++)
      result[i * n + j] *= 0.5;
    for (long k = 0; k < n; k++)
      for (long j = 0; j < n; j++)
        result[i * n + j] += left[i * n + k] * right[k * n + j];
  }
  return normOf(rows * n, result);
}

int main(int argc, char **argv) {
  static const struct {
    const char *name;
    double (*run)(long side, long steps);
  } Shapes[] = {{"heat", heat},
                {"waves", waves},
                {"insulated", insulated},
                {"seidel", seidel},
                {"converging", converging},
                {"columns", columns},
                {"transposed", transposed},
                {"product", product}};
  requireArguments(argc, 3, "loop_orders SHAPE SIDE STEPS");
  for (size_t index = 0; index < sizeof Shapes / sizeof *Shapes; index++)
    if (strcmp(argv[1], Shapes[index].name) == 0) {
      printf("%.17g\n",
             Shapes[index].run(numberFrom(argv[2], 8, 1L << 24), positiveNumber(argv[3])));
      return 0;
    }
  fprintf(stderr, "loop_orders: there is no shape '%s'\n", argv[1]);
  return 2;
}
