/* Jacobi relaxation under MPI. Each rank has a band of rows, and before each step trades its edges
 * with its neighbours. What it prints does not depend on the number of ranks. */
#include "arrays.h"

#include <inttypes.h>
#include <mpi.h>
#include <string.h>

/* Rows 1 to `rows` are the rank's own, and there is one of halo on each side. */
struct Band {
  long side, firstRow, rows;
  int above, below;
};

static void exchange(struct Band band, double *grid) {
  const long side = band.side;
  MPI_Sendrecv(&grid[side], (int)side, MPI_DOUBLE, band.above, 0, &grid[(band.rows + 1) * side],
               (int)side, MPI_DOUBLE, band.below, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  MPI_Sendrecv(&grid[band.rows * side], (int)side, MPI_DOUBLE, band.below, 1, grid, (int)side,
               MPI_DOUBLE, band.above, 1, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

static void relax(struct Band band, const double *from, double *to) {
  const long side = band.side;
  for (long i = 1; i <= band.rows; i++)
    for (long j = 1; j < side - 1; j++)
      to[i * side + j] = 0.25 * (from[(i - 1) * side + j] + from[(i + 1) * side + j] +
                                 from[i * side + j - 1] + from[i * side + j + 1]);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  int ranks = 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  requireArguments(argc, 2, "halo SIDE STEPS");
  const long side = numberFrom(argv[1], ranks, INT32_MAX);
  const long steps = positiveNumber(argv[2]);
  const long firstRow = side * rank / ranks;
  const struct Band band = {side, firstRow, side * (rank + 1) / ranks - firstRow,
                            rank > 0 ? rank - 1 : MPI_PROC_NULL,
                            rank + 1 < ranks ? rank + 1 : MPI_PROC_NULL};
  double *current = NEW_ARRAY(double, (band.rows + 2) * side);
  double *next = NEW_ARRAY(double, (band.rows + 2) * side);

  for (long i = 0; i < band.rows + 2; i++)
    for (long j = 0; j < side; j++)
      current[i * side + j] = next[i * side + j] = (int)(((firstRow + i) * 31 + j * 17) & 1023);

  for (long step = 0; step < steps; step++) {
    exchange(band, current);
    relax(band, current, next);
    double *previous = current;
    current = next;
    next = previous;
  }

  /* Whole numbers add up alike in any order. */
  uint64_t own = 0;
  for (long i = 0; i < band.rows * side; i++) {
    uint64_t bits = 0;
    memcpy(&bits, &current[side + i], sizeof bits);
    own += bits ^ bits >> 29;
  }
  uint64_t all = 0;
  MPI_Reduce(&own, &all, 1, MPI_UINT64_T, MPI_SUM, 0, MPI_COMM_WORLD);
  if (rank == 0)
    printf("%016" PRIx64 "\n", all);
  free(current);
  free(next);
  MPI_Finalize();
  return 0;
}
