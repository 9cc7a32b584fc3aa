// A rank that has been told that another's window is ready finds every step in it.
// REQUIRES: mpi
// RUN: env OMPI_CC=pagehint-cc mpicc %flags %s -o %t
// RUN: rm -rf %t.folder && mkdir %t.folder && export HWLOC_COMPONENTS=-gl TMPDIR=%t.folder
// RUN: env PAGEHINT_REORDER=force PAGEHINT_TUNING=forcedBand=4096 PAGEHINT_STATS=%t.%%r.json \
// RUN:   unshare --map-root-user --net sh -c 'ip link set lo up && exec "$@"' sh \
// RUN:   mpirun --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader --timeout 100 -n 2 %t
// RUN: %expect %t.1.json 'passes_saved >= 3'
#include "checks.h"

#include <mpi.h>

int main(int count, char **arguments) {
  const int length = 200000 * count;
  const int steps = 3 * count;
  MPI_Init(&count, &arguments);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  double *exposed = calloc(length, sizeof *exposed);
  double *other = calloc(length, sizeof *other);
  MPI_Win window;
  MPI_Win_create(exposed, (MPI_Aint)sizeof *exposed * length, sizeof *exposed, MPI_INFO_NULL,
                 MPI_COMM_WORLD, &window);
  for (int step = 1; step <= steps; step++) {
    for (int place = 0; place < length; place++)
      other[place] = exposed[place] + 1;
    for (int place = 0; place < length; place++)
      exposed[place] = other[place] + 1;
    MPI_Barrier(MPI_COMM_WORLD);
    if (rank == 0) {
      double seen = 0;
      MPI_Win_lock(MPI_LOCK_SHARED, 1, 0, window);
      MPI_Get(&seen, 1, MPI_DOUBLE, 1, length / 2, 1, MPI_DOUBLE, window);
      MPI_Win_unlock(1, window);
      EXPECT(seen == 2 * step);
    }
    MPI_Barrier(MPI_COMM_WORLD);
  }
  MPI_Win_free(&window);
  free(exposed);
  free(other);
  return MPI_Finalize();
}
