/* MATVEC rewritten by hand around O_DIRECT. */
#include "../programs/matvec_problem.h"
#include "direct_array.h"

enum { ChunkEntries = HugePageBytes / sizeof(double) };

static long smaller(long one, long other) { return one < other ? one : other; }

static void fill(long rows, long columns, struct DirectArray *matrix) {
  for (long chunk = 0; chunk < matrix->chunks; chunk++) {
    double *entries = chunkAt(matrix, chunk);
    const long end = smaller((chunk + 1) * ChunkEntries, rows * columns);
    for (long at = chunk * ChunkEntries; at < end;) {
      const long row = at / columns;
      const long first = at % columns;
      const long count = smaller(columns - first, end - at);
      for (long j = 0; j < count; j++)
        entries[j] = entryAt(row, first + j);
      entries += count;
      at += count;
    }
    writeChunk(matrix, chunk);
  }
}

static void multiply(long rows, long columns, struct DirectArray *matrix, const double *vector,
                     double *product) {
  for (long chunk = 0; chunk < matrix->chunks; chunk++) {
    readFrom(matrix, chunk);
    const double *entries = chunkAt(matrix, chunk);
    const long end = smaller((chunk + 1) * ChunkEntries, rows * columns);
    for (long at = chunk * ChunkEntries; at < end;) {
      const long first = at % columns;
      const long count = smaller(columns - first, end - at);
      double sum = first == 0 ? 0 : product[at / columns];
      for (long j = 0; j < count; j++)
        sum += entries[j] * vector[first + j];
      product[at / columns] = sum;
      entries += count;
      at += count;
    }
  }
}

int main(int argc, char **argv) {
  requireArguments(argc, 5, "matvec_direct ROWS COLUMNS STEPS FOLDER MEMORY_BYTES");
  const long rows = positiveNumber(argv[1]);
  const long columns = positiveNumber(argv[2]);
  const long steps = positiveNumber(argv[3]);
  const long memory = positiveNumber(argv[5]) - (rows + columns) * (long)sizeof(double);
  struct DirectArray *matrix = newDirectArray(
      argv[4], HugePageBytes, (rows * columns + ChunkEntries - 1) / ChunkEntries, memory);
  double *vector = NEW_ARRAY(double, columns);
  double *product = NEW_ARRAY(double, rows);
  fill(rows, columns, matrix);
  for (long j = 0; j < columns; j++)
    vector[j] = 1;

  double scale = 0;
  for (long step = 0; step < steps; step++) {
    multiply(rows, columns, matrix, vector, product);
    verifyProduct(rows, columns, vector, product);
    scale = feedBack(rows, columns, product, vector);
  }
  printf("%.17g\n", scale);
  free(vector);
  free(product);
  return 0;
}
