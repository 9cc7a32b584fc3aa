// Each loop that reuses an array has its footprint passed to the runtime, which sets the priority.
// RUN: clang %flags %scalar -fplugin=%plugin %s %recorder -o %t
// RUN: env STRIP=1000 TRACE=1 %t | FileCheck %s -DMATRIX=1 -DVECTOR=3
// RUN: env STRIP=1000 TRACE=1 BUDGET=1000 %t | FileCheck %s -DMATRIX=1 -DVECTOR=103
// RUN: env STRIP=1000 TRACE=1 BUDGET=9000 %t | FileCheck %s -DMATRIX=101 -DVECTOR=203
#include <stdio.h>

extern const char *recordedArray;

__attribute__((noinline)) long multiply(const long *matrix, const long *vector, long n,
                                        long rounds) {
  long hash = 0;
  for (long round = 0; round < rounds; round++)
    for (long i = 0; i < n; i++)
      for (long j = 0; j < n; j++)
        hash = hash * 3 + matrix[i * n + j] * vector[j];
  return hash;
}

// One round touches the matrix and the vector, and one row the row and the vector.
// CHECK: reuse at depth 0 footprint 3360
// CHECK: reuse at depth 1 footprint 320
// CHECK: release 3200 +160 priority [[VECTOR]]{{$}}
// CHECK: release 0 +3200 priority [[MATRIX]]{{$}}

int main(int argc, char **argv) {
  (void)argv;
  static long data[420];
  const long *volatile opaque = data;
  recordedArray = (const char *)data;
  printf("%ld\n", multiply(opaque, opaque + 400, 20L * argc, argc));
  return 0;
}
