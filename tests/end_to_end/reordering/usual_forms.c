// Each of these ways to write a solver gives its plain build's bits, with its steps joined.
// REQUIRES: long
// RUN: clang %flags -fopenmp %s -lm -o %t.plain
// RUN: pagehint-cc %flags -fopenmp -g -fverify-intermediate-code %s -lm -o %t
// RUN: export PAGEHINT_MEMORY_LIMIT=48M PAGEHINT_STATS=%t.json OMP_NUM_THREADS=2 OMP_WAIT_POLICY=passive
// RUN: for form in $(seq 0 16); do %t $form | diff <(%t.plain $form) - \
// RUN:   && %expect %t.json 'passes_saved >= 9' || exit 1; done
#include "checks.h"

#include <math.h>

enum { Steps = 12 };

struct Sizes {
  int rows, width;
  double rate[4];
};

typedef void Form(struct Sizes sizes, double *now, double *next);

static void swap(double **one, double **other) {
  double *old = *one;
  *one = *other;
  *other = old;
}

__attribute__((noinline)) static void wrap(struct Sizes sizes, const double *now, double *next) {
  const int rows = sizes.rows;
  const int width = sizes.width;
  for (int row = 0; row < rows; row++)
    for (int column = 0; column < width; column++)
      next[row * width + column] = sizes.rate[0] * now[(row + 1) % rows * width + column] +
                                   now[(row == 0 ? rows - 1 : row - 1) * width + column] / 3 +
                                   now[row * width + (column + width - 1) % width] / 5;
}

static void periodic(struct Sizes sizes, double *now, double *next) {
  for (int step = 0; step < Steps; step++, swap(&now, &next))
    wrap(sizes, now, next);
}

static void upwind(struct Sizes sizes, double *now, double *next) {
  for (int step = 0; step < Steps; step++, swap(&now, &next))
    for (long row = 1; row < sizes.rows; row++)
      for (long column = 0; column < sizes.width; column++) {
        const double own = now[row * sizes.width + column];
        const long below = row + 1 < sizes.rows ? row + 1 : sizes.rows - 1;
        next[row * sizes.width + column] =
            own / 3 + now[(own > 400 ? row - 1 : below) * sizes.width + column];
      }
}

static void oneRegion(struct Sizes sizes, double *now, double *next) {
  const long width = sizes.width;
#pragma omp parallel
  for (int step = 0; step < Steps; step++) {
#pragma omp for
    for (long row = 1; row < sizes.rows - 1; row++)
      for (long place = row * width; place < (row + 1) * width; place++)
        next[place] = now[place - width] / 3 + now[place + width] / 2;
#pragma omp single
    {
      printf("step %d\n", step);
      swap(&now, &next);
    }
  }
}

static void twoLoops(struct Sizes sizes, double *now, double *next) {
  const long width = sizes.width;
  for (int step = 0; step < Steps / 2; step++)
#pragma omp parallel
  {
#pragma omp for schedule(static)
    for (long place = width; place < (sizes.rows - 1) * width; place++)
      next[place] = now[place - width] / 3 + now[place + width] / 2;
#pragma omp for collapse(2)
    for (int row = 0; row < sizes.rows; row++)
      for (int column = 0; column < sizes.width / 1000; column++)
        for (int part = 0; part < sizes.width / 700; part++)
          next[row * sizes.width + 2 * column + part] += step;
#pragma omp for nowait
    for (long place = width; place < (sizes.rows - 1) * width; place++)
      now[place] += next[place];
  }
}

static void collapsed(struct Sizes sizes, double *now, double *next) {
  const int width = sizes.width;
  for (int step = 0; step < Steps; step++, swap(&now, &next))
#pragma omp parallel for collapse(2)
    for (int row = 1; row < sizes.rows - 1; row++)
      for (int column = 1; column < width - 1; column++)
        next[row * width + column] =
            now[(row - 1) * width + column] / 3 + now[(row + 1) * width + column + 1] / 2;
}

static void collapsedCube(struct Sizes sizes, double *now, double *next) {
  const long side = sizes.width / 64;
  const long plane = side * 64;
  for (int step = 0; step < Steps; step++, swap(&now, &next))
#pragma omp parallel for collapse(3)
    for (long z = 1; z < sizes.rows - 1; z++)
      for (long y = 0; y < plane / side; y++)
        for (long x = 0; x < side; x++)
          next[z * plane + y * side + x] =
              now[(z - 1) * plane + y * side + x] / 3 + now[(z + 1) * plane + y * side + x] / 2;
}

static inline __attribute__((always_inline)) double relax(struct Sizes sizes, const double *now,
                                                          double *next) {
  const long width = sizes.width;
  double change = 0;
  for (long row = 1; row < sizes.rows - 1; row++)
    for (long place = row * width; place < (row + 1) * width; place++) {
      next[place] = now[place - width] / 3 + now[place + width] / 2;
      change += fabs(next[place] - now[place]);
    }
  return change;
}

static void storedSum(struct Sizes sizes, double *now, double *next) {
  double history[Steps];
  for (int step = 0; step < Steps; step++, swap(&now, &next))
    history[step] = relax(sizes, now, next) / sizes.rows;
  printf("%lx\n", (unsigned long)digest(history, sizeof history));
}

static void printedSum(struct Sizes sizes, double *now, double *next) {
  for (int step = 0; step < Steps; step++, swap(&now, &next)) {
    const double change = relax(sizes, now, next);
    if (step % (sizes.rows / 500) == 5)
      printf("%a\n", change);
  }
}

static void lastSum(struct Sizes sizes, double *now, double *next) {
  double change = 0;
  for (int step = 0; step < sizes.rows / 250; step++, swap(&now, &next))
    change = relax(sizes, now, next);
  printf("%a\n", change);
}

static void rowPointers(struct Sizes sizes, double *now, double *next) {
  double **table = (double **)malloc(2 * sizeof *table * sizes.rows);
  for (long row = 0; row < sizes.rows; row++) {
    table[row] = now + row * sizes.width;
    table[sizes.rows + row] = next + row * sizes.width;
  }
  for (int step = 0; step < Steps; step++) {
    double **from = table + (step % 2 == 0 ? 0 : sizes.rows);
    double **to = table + (step % 2 == 0 ? sizes.rows : 0);
    for (int row = 1; row < sizes.rows - 1; row++)
      for (int column = 1; column < sizes.width; column++)
        to[row][column] =
            from[row - 1][column] / 3 + from[row][column] / 5 + from[row + 1][column] / 2;
    for (int row = 0; row < sizes.rows; row++)
      to[row][0] = to[row][1];
  }
  free((void *)table);
}

/// The compiler must take it that pow changes these, and so loads them again.
int globalRows, globalWidth;

static void globalSizes(struct Sizes sizes, double *now, double *next) {
  globalRows = sizes.rows - 1;
  globalWidth = sizes.width;
  for (int step = 0; step < Steps; step++, swap(&now, &next)) {
    for (int row = 1; row < globalRows; row++)
      for (int column = 0; column < globalWidth; column++)
        next[row * globalWidth + column] = pow(now[(row - 1) * globalWidth + column], 0.9);
    for (int row = 0; row < globalRows; row++)
      next[row * globalWidth] = next[row * globalWidth + 1];
  }
}

static void components(struct Sizes sizes, double *now, double *next) {
  const long width = sizes.width;
  const long rows = sizes.rows / 2;
  for (int step = 0; step < Steps; step++, swap(&now, &next))
#pragma nounroll
    for (long component = 0; component < 2; component++)
      for (long row = 1; row < rows - 1; row++)
        for (long place = row * width; place < (row + 1) * width; place++)
          next[component * rows * width + place] =
              now[place - width] / 3 + now[rows * width + place + width] / (double)(2 + component);
}

static void workArray(struct Sizes sizes, double *now, double *unused) {
  const long width = sizes.width;
  for (int step = 0; step < Steps; step++) {
    double *work = calloc(sizes.rows * width, sizeof *work);
    for (long place = width; place < (sizes.rows - 1) * width; place++)
      work[place] = now[place - width] / 3 + now[place + width] / 2;
    for (long place = 0; place < sizes.rows * width; place++)
      now[place] = now[place] / 2 + work[place];
    free(work);
  }
  unused[0] = 1;
}

__attribute__((noinline)) static void writeSeldom(const double *grid, int step) {
  if (step < Steps - 1)
    return;
  FILE *file = fopen("/dev/null", "w");
  for (int place = 0; place < step; place++)
    EXPECT(fwrite(grid + place, sizeof *grid, 1, file) == 1);
  EXPECT(fclose(file) == 0);
}

void (*writer)(const double *, int) = writeSeldom;

static void edgeByTable(struct Sizes sizes, double *now, double *next) {
  const long width = sizes.width;
  int *mirror = malloc(width * sizeof *mirror);
  for (long column = 0; column < width; column++)
    mirror[column] = (int)(column * 7 % width);
  for (int step = 0; step < Steps; step++, swap(&now, &next)) {
    for (long start = width; start < (sizes.rows - 1) * width; start += 1024)
      for (long place = start; place < start + 1024; place++)
        next[place] = now[place - width] / 3 + now[place + width] / 2;
    for (long column = 0; column < width; column++)
      next[column] = next[width + mirror[column]] + step;
    writer(next, step);
  }
  free(mirror);
}

__attribute__((noinline)) static void mix(struct Sizes sizes, const double *now, double *next) {
  const long width = sizes.width;
  double weights[3];
  double kept[3];
#pragma nounroll
  for (int part = 0; part < 3; part++)
    weights[part] = sizes.rate[0] / (part + 1);
  for (long row = 1; row < sizes.rows - 1; row++)
    for (long column = 0; column < width; column++) {
      double parts[3];
#pragma nounroll
      for (int part = 0; part < 3; part++)
        parts[part] = weights[part] * now[(row + part - 1) * width + column];
      kept[row % 3] = parts[column % 3];
      next[row * width + column] = parts[row % 3] + (row > 3 ? kept[(row + 1) % 3] : 0);
    }
}

static void localArrays(struct Sizes sizes, double *now, double *next) {
  for (int step = 0; step < Steps; step++, swap(&now, &next))
    mix(sizes, now, next);
}

static void parallelLocalArrays(struct Sizes sizes, double *now, double *next) {
  const long width = sizes.width;
  for (int step = 0; step < Steps; step++, swap(&now, &next))
#pragma omp parallel for
    for (long row = 1; row < sizes.rows - 1; row++)
      for (long column = 0; column < width; column++) {
        double parts[3];
#pragma nounroll
        for (int part = 0; part < 3; part++)
          parts[part] = now[(row + part - 1) * width + column] / 3;
        next[row * width + column] = parts[row % 3] + parts[column % 3];
      }
}

static void scheduled(struct Sizes sizes, double *now, double *next) {
  const int width = sizes.width;
  for (int step = 0; step < Steps / 2; step++) {
#pragma omp parallel for schedule(dynamic, 16)
    for (int row = 1; row < sizes.rows - 1; row++)
      for (int column = 0; column < width; column++)
        next[row * width + column] =
            now[(row - 1) * width + column] / 3 + now[(row + 1) * width + column] / 2;
#pragma omp parallel for schedule(guided)
    for (size_t place = 0; place < (size_t)sizes.rows * width; place++)
      now[place] += next[place];
  }
}

int main(int count, char **arguments) {
  static Form *const Forms[] = {periodic,  upwind,        oneRegion,   twoLoops,
                                collapsed, collapsedCube, storedSum,   printedSum,
                                lastSum,   rowPointers,   globalSizes, components,
                                workArray, edgeByTable,   localArrays, parallelLocalArrays,
                                scheduled};
  EXPECT(count == 2);
  const struct Sizes sizes = {3000, 2048, {0.4}};
  const size_t elements = (size_t)sizes.rows * sizes.width;
  double *now = malloc(elements * sizeof *now);
  double *next = calloc(elements, sizeof *next);
  for (size_t place = 0; place < elements; place++)
    now[place] = (double)(place % 1013);
  Forms[strtol(arguments[1], NULL, 10)](sizes, now, next);
  printf("%lx\n", (unsigned long)(digest(now, elements * sizeof *now) ^
                                  digest(next, elements * sizeof *next)));
  free(now);
  free(next);
  return 0;
}
