/* Two ranks fill the halves of a shared window of so many mebibytes, and read each other's. */
#include "out_of_core.h"

#include <mpi.h>

int main(int argc, char **argv) {
  int rank = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  EXPECT(argc == 3);
  const size_t usedBytes = mebibytesFrom(argv[2]) / 2;
  MPI_Aint bytes = (MPI_Aint)mebibytesFrom(argv[1]) / 2;
  MPI_Win window;
  void *part = NULL;
  int unit = 0;
  MPI_Win_allocate_shared(bytes, 1, MPI_INFO_NULL, MPI_COMM_WORLD, (void *)&part, &window);
  fillPattern(part, usedBytes, rank);
  MPI_Win_fence(0, window);
  MPI_Win_shared_query(window, 1 - rank, &bytes, &unit, (void *)&part);
  EXPECT(holdsPattern(part, usedBytes, 1 - rank));
  MPI_Win_free(&window);
  return MPI_Finalize();
}
