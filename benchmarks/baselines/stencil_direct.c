/* The stencil rewritten by hand around O_DIRECT. Each chunk is a band of rows. */
#include "direct_array.h"

#include <string.h>

struct Shape {
  long side, bandRows;
};

static double *rowOf(struct Shape shape, struct DirectArray *grid, long i) {
  return (double *)chunkAt(grid, i / shape.bandRows) + i % shape.bandRows * shape.side;
}

static void wroteRow(struct Shape shape, struct DirectArray *grid, long i) {
  if ((i + 1) % shape.bandRows == 0 || i + 1 == shape.side)
    writeChunk(grid, i / shape.bandRows);
}

/* The edges are copied, so the grid that is written is never read first. */
static void relax(struct Shape shape, struct DirectArray *from, struct DirectArray *to) {
  const long side = shape.side;
  readFrom(from, 0);
  for (long i = 0; i < side; i++) {
    if (i > shape.bandRows)
      readFrom(from, (i - 1) / shape.bandRows);
    const double *row = rowOf(shape, from, i);
    double *result = rowOf(shape, to, i);
    if (i == 0 || i == side - 1) {
      memcpy(result, row, side * sizeof *row);
    } else {
      const double *above = rowOf(shape, from, i - 1);
      const double *below = rowOf(shape, from, i + 1);
      result[0] = row[0];
      for (long j = 1; j < side - 1; j++)
        result[j] = 0.25 * (above[j] + below[j] + row[j - 1] + row[j + 1]);
      result[side - 1] = row[side - 1];
    }
    wroteRow(shape, to, i);
  }
}

int main(int argc, char **argv) {
  requireArguments(argc, 4, "stencil_direct SIDE STEPS FOLDER MEMORY_BYTES");
  const long side = numberFrom(argv[1], 3, HugePageBytes / sizeof(double));
  const long steps = positiveNumber(argv[2]);
  const long memory = positiveNumber(argv[4]);
  const long rowBytes = side * (long)sizeof(double);
  const struct Shape shape = {side, HugePageBytes / rowBytes};
  const long bands = (side + shape.bandRows - 1) / shape.bandRows;
  struct DirectArray *current =
      newDirectArray(argv[3], shape.bandRows * rowBytes, bands, memory / 2);
  struct DirectArray *next = newDirectArray(argv[3], shape.bandRows * rowBytes, bands, memory / 2);

  for (long i = 0; i < side; i++) {
    double *row = rowOf(shape, current, i);
    for (long j = 0; j < side; j++)
      row[j] = (int)((i * 31 + j * 17) & 1023);
    wroteRow(shape, current, i);
  }
  for (long step = 0; step < steps; step++) {
    relax(shape, current, next);
    struct DirectArray *previous = current;
    current = next;
    next = previous;
  }

  double sum = 0;
  for (long i = 0; i < side; i++) {
    if (i % shape.bandRows == 0)
      readFrom(current, i / shape.bandRows);
    const double *row = rowOf(shape, current, i);
    for (long j = 0; j < side; j++)
      sum += row[j] * row[j];
  }
  printf("%.17g\n", sum);
  return 0;
}
