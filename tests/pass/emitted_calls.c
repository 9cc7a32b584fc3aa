// A link line can rebind a function such as omp_get_thread_num. So emitted code calls only the
// runtime, and entries of the OpenMP library that forks the team.
// RUN: clang -O2 -fopenmp -c %s -o %t.plain.o && llvm-nm -uj %t.plain.o > %t.plain
// RUN: clang -O2 -fopenmp -fplugin=%plugin -c %s -o %t.o
// RUN: llvm-nm -uj %t.o | grep -vxFf %t.plain > %t.added
// RUN: grep pagehint_defer_nest %t.added
// RUN: grep -v '^pagehint_' %t.added | FileCheck %s --match-full-lines --implicit-check-not={{.}}
// CHECK: __kmpc_bound_num_threads
// CHECK: __kmpc_bound_thread_num
#include <math.h>

void force(long n, double *a, double *b) {
  for (long t = 0; t < n; t++) {
    const double drive = sin((double)t);
#pragma omp parallel for
    for (long i = 0; i < n; i++)
      a[i] += drive * b[i];
    for (long i = 1; i < n; i++)
      b[i] = a[i - 1] + a[i];
  }
}
