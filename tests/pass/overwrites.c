// Which nests count as overwriting an array, what the runtime is told, and why others do not.
// RUN: clang %flags %scalar -fplugin=%plugin -g -Rpass=discard -Rpass-missed=discard \
// RUN:   -mllvm -pagehint-reorder=false \
// RUN:   -fno-caret-diagnostics %s %recorder -lm -o %t 2>&1 | FileCheck %s --implicit-check-not=remark:
// RUN: env STRIP=100000 DISCARDS=1 %t | FileCheck %s --check-prefix=CALL --match-full-lines
// RUN: env DISCARDS=1 %t | count 0
//
// The remarks stay the same once the loops are vectorized and unrolled, but for the triangles.
// RUN: clang %flags -fplugin=%plugin -g -Rpass=discard -Rpass-missed=discard -fno-caret-diagnostics \
// RUN:   -mllvm -pagehint-reorder=false -c %s -o %t.o 2>&1 | grep 'depth 0\|bulk' > %t.finished
// RUN: clang %flags %scalar -fplugin=%plugin -g -Rpass=discard -Rpass-missed=discard \
// RUN:   -fno-caret-diagnostics -mllvm -pagehint-reorder=false -c %s -o %t.o 2>&1 \
// RUN:   | not diff - %t.finished | grep '^>' | count 1
//
// RUN: pagehint-cc -O2 -S -emit-llvm %s -o - | grep 'call void @pagehint_overwrite'
// RUN: pagehint-cc -O2 -Werror -fno-pagehint-discard -S -emit-llvm %s -o - | FileCheck %s \
// RUN:   --check-prefix=OFF --implicit-check-not=pagehint_overwrite
// OFF: pagehint_begin_loop
#include <math.h>
#include <pagehint/pagehint.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#define KERNEL __attribute__((noinline)) void

extern const char *recordedArray;

KERNEL smooth(long n, const double *in, double *out) {
  // CHECK: remark: discards 'out' before the loop at depth 0 overwrites it
  for (long i = 0; i < n; i++)
    out[i] = sqrt(in[i] + in[i + 2]);
}
// CALL: overwrite, write 80000 size 8 +8 x 4999, read 0 size 24 +8 x 4999

KERNEL byColumns(unsigned rows, unsigned columns, double *grid) {
  // CHECK: remark: discards 'grid' before the loop at depth 0
  for (unsigned j = 0; j < columns; j++)
    for (unsigned i = 0; i < rows; i++)
      grid[i * columns + j] = i;
}
// CALL-NEXT: overwrite, write 0 size 8 +800 x 49 +8 x 99

KERNEL triangles(long n, double *grid) {
  // CHECK: remark: discards 'grid' before the loop at depth 0
  for (long i = 0; i < n; i++) {
    for (long j = 0; j < i; j++)
      grid[i * n + j] = 1;
    for (long j = i; j < n; j++)
      grid[i * n + j] = 2;
  }
}
// CALL-NEXT: overwrite, write 0 size 80000

KERNEL writeThenRead(long n, double *grid, double *sums) {
  // CHECK: remark: discards 'grid' before the loop at depth 0
  for (long i = 0; i < n; i++) {
    for (long j = 0; j < n; j++)
      grid[i * n + j] = (double)j;
    double sum = 0;
    for (long j = 0; j < n; j++)
      sum += grid[i * n + j];
    *sums = sum;
  }
}
// CALL-NEXT: overwrite, write 0 size 8 +8 x 99 +800 x 99

KERNEL copy(long n, const double *in, double *out) {
  // CHECK: remark: discards 'out' before a bulk write
  memmove(out, in, n * sizeof *out);
}
// CALL-NEXT: overwrite, write 8 size 40000, read 0 size 40000

struct Padded {
  int count;
  double weight;
};

KERNEL padding(long n, struct Padded *items) {
  // CHECK: remark: kept the contents of 'items' before the loop at depth 0: the stores leave gaps
  for (long i = 0; i < n; i++) {
    items[i].count = 1;
    items[i].weight = 1;
  }
}

KERNEL inPlace(long n, double *values) {
  // CHECK: remark: kept the contents of 'values' {{.*}}: the loop also reads it
  for (long i = 0; i < n; i++)
    values[i] *= 2;
}

KERNEL sometimes(long n, const double *in, double *out) {
  // CHECK: remark: kept the contents of 'out' {{.*}}: a condition may skip a store
  for (long i = 0; i < n; i++)
    if (in[i] > 0)
      out[i] = 1;
}

KERNEL until(long n, const double *in, double *out) {
  // CHECK: remark: kept the contents of 'out' {{.*}}: a loop may end early
  for (long i = 0; i < n && in[i] > 0; i++)
    out[i] = 1;
}

KERNEL calls(long n, double *out) {
  // CHECK: remark: kept the contents of 'out' {{.*}}: a call, an exception or another thread could see it
  for (long i = 0; i < n; i++)
    out[i] = getchar();
}

KERNEL publishes(long n, double *out, atomic_long *done) {
  // CHECK: remark: kept the contents of 'out' {{.*}}: a call, an exception or another thread could see it
  for (long i = 0; i < n; i++) {
    out[i] = 1;
    atomic_store(done, i);
  }
}

KERNEL gathers(long n, const int *order, const double *restrict in, double *restrict out) {
  // CHECK: remark: kept the contents of 'out' {{.*}}: the loop reads through an index or a pointer
  for (long i = 0; i < n; i++)
    out[i] = in[order[i]];
}

KERNEL scatters(long n, const int *order, double *out) {
  // CHECK: remark: kept the contents of 'out' {{.*}}: its addresses or trip counts are not known
  for (long i = 0; i < n; i++)
    out[order[i]] = 1;
}

PAGEHINT_SKIP_FUNCTION KERNEL optedOut(long n, double *out) {
  for (long i = 0; i < n; i++)
    out[i] = 1;
}

int main(void) {
  static double values[20000];
  double *volatile opaque = values;
  recordedArray = (const char *)values;
  smooth(5000, opaque, opaque + 10000);
  smooth(50, opaque, opaque + 10000);
  byColumns(50, 100, opaque);
  triangles(100, opaque);
  writeThenRead(100, opaque, opaque + 10000);
  copy(5000, opaque, opaque + 1);
  return 0;
}
