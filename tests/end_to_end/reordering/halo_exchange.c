// Ranks that exchange their edge rows in each step still join their steps.
// REQUIRES: mpi
// RUN: env OMPI_CC=clang mpicc %flags %s -o %t.plain && env OMPI_CC=pagehint-cc mpicc %flags %s -o %t
// RUN: rm -rf %t.folder && mkdir %t.folder && export HWLOC_COMPONENTS=-gl TMPDIR=%t.folder
// DEFINE: %{launch} = unshare --map-root-user --net sh -c 'ip link set lo up && exec "$@"' sh \
// DEFINE:   mpirun --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader --timeout 100 -n 2
// RUN: %{launch} %t.plain > %t.expected
// RUN: env PAGEHINT_MEMORY_LIMIT=48M PAGEHINT_STATS=%t.%%r.json %{launch} %t | diff %t.expected -
// RUN: %expect %t.0.json 'passes_saved >= 15' && %expect %t.1.json 'passes_saved >= 15'
//
// The C++ bindings, which mpicxx links, do not count as making windows.
// RUN: env OMPI_CC=pagehint-cc mpicc %flags -c %s -o %t.o && env OMPI_CXX=pagehint-c++ mpicxx -Wl,--no-as-needed %t.o -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=48M PAGEHINT_STATS=%t.%%r.json %{launch} %t | diff %t.expected -
// RUN: %expect %t.0.json 'passes_saved >= 15'
#include "checks.h"

#include <mpi.h>

enum { Rows = 2000, Width = 2048, Steps = 20 };

/* One way blocks and the other does not, and each has a datatype of its own. */
static void exchange(double *grid, int other, MPI_Datatype row) {
  MPI_Sendrecv(grid + Width, Width, MPI_DOUBLE, other, 0, grid + (Rows - 1L) * Width, Width,
               MPI_DOUBLE, other, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  // At the edge of the domain, a message that would span all rows goes nowhere.
  MPI_Sendrecv(grid, Rows, row, MPI_PROC_NULL, 2, grid, Rows, row, MPI_PROC_NULL, 2, MPI_COMM_WORLD,
               MPI_STATUS_IGNORE);
  MPI_Request requests[2];
  MPI_Irecv(grid, 1, row, other, 1, MPI_COMM_WORLD, &requests[0]);
  MPI_Isend(grid + (Rows - 2L) * Width, 1, row, other, 1, MPI_COMM_WORLD, &requests[1]);
  MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
}

int main(int count, char **arguments) {
  MPI_Init(&count, &arguments);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Datatype row;
  MPI_Type_contiguous(Width, MPI_DOUBLE, &row);
  MPI_Type_commit(&row);
  const size_t bytes = sizeof(double) * Rows * Width;
  double *now = malloc(bytes);
  double *next = calloc(bytes, 1);
  for (long place = 0; place < (long)Rows * Width; place++)
    now[place] = (double)(place % 1013 + rank);
  for (int step = 0; step < Steps; step++) {
    exchange(now, 1 - rank, row);
    for (long place = Width; place < (Rows - 1L) * Width; place++)
      next[place] = now[place - Width] / 3 + now[place] / 5 + now[place + Width] / 2;
    double *old = now;
    now = next;
    next = old;
  }
  const uint64_t own = digest(now, bytes);
  uint64_t all = 0;
  MPI_Reduce(&own, &all, 1, MPI_UINT64_T, MPI_SUM, 0, MPI_COMM_WORLD);
  if (rank == 0)
    printf("%lx\n", (unsigned long)all);
  free(now);
  free(next);
  return MPI_Finalize();
}
