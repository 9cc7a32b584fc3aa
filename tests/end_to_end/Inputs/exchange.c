/* Two ranks swap an array, and then the rows of a matrix. */
#include "checks.h"

#include <mpi.h>

enum { Bytes = 64 << 20, RowBytes = 64 << 10, Rows = 1024 };

int main(int argc, char **argv) {
  int rank = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const int other = 1 - rank;
  void *sent = malloc(Bytes);
  void *received = malloc(Bytes);
  fillPattern(sent, Bytes, rank);
  MPI_Sendrecv(sent, Bytes, MPI_BYTE, other, 0, received, Bytes, MPI_BYTE, other, 0, MPI_COMM_WORLD,
               MPI_STATUS_IGNORE);
  EXPECT(holdsPattern(received, Bytes, other));

  void *rows[Rows];
  for (int row = 0; row < Rows; row++) {
    fillPattern(rows[row] = malloc(RowBytes), RowBytes, 2 * row + rank);
    MPI_Sendrecv_replace(rows[row], RowBytes, MPI_BYTE, other, 0, other, 0, MPI_COMM_WORLD,
                         MPI_STATUS_IGNORE);
  }
  for (int row = 0; row < Rows; row++)
    EXPECT(holdsPattern(rows[row], RowBytes, 2 * row + other));
  free(sent);
  free(received);
  return MPI_Finalize();
}
