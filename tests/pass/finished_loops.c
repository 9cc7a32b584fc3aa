// The vectorizer and the unroller make several loops of one. Those are hinted as one sweep.
// RUN: clang %flags -fplugin=%plugin -mllvm -pagehint-reorder=false %s %recorder -o %t
// RUN: env STRIP=1000 TRACE=1 DISCARDS=1 %t | FileCheck %s --match-full-lines
#include <stdio.h>

#define KERNEL __attribute__((noinline)) void

extern const char *recordedArray;

// The window takes in one more step, where the remainder lies.
KERNEL vector(long *values, long count) {
#pragma clang loop vectorize_width(2) interleave_count(2)
  for (long i = 0; i < count; i++)
    values[i] += 3;
}
// CHECK:      vector
// CHECK-NEXT: plan step 32 window 64
// CHECK-NEXT: prefetch 0 +832 write
// CHECK-NEXT: release 0 +832 priority 0

// Each copy in the unrolled loop goes one row further down.
KERNEL column(long *values, long rows, long width) {
#pragma clang loop vectorize(disable) unroll_count(4)
  for (long i = 0; i < rows; i++)
    values[i * width] += 1;
}
// CHECK-NEXT: column
// CHECK-NEXT: plan step 800 window 8
// CHECK-NEXT: prefetch 0 +15208 write

// The vector loop and its remainder are each certain to write their part of every row.
KERNEL fill(long *values, long rows, long width) {
  for (long i = 0; i < rows; i++)
#pragma clang loop vectorize_width(2) interleave_count(2)
    for (long j = 0; j < width; j++)
      values[i * width + j] = i + j;
}
// CHECK:      fill
// CHECK-NEXT: overwrite, write 0 size 32 +32 x 24 +824 x 29, write 800 size 8 +8 x 2 +824 x 29
// CHECK-NEXT: plan step 824 window 832

// If the arrays overlap, the scalar loop does all the work.
KERNEL overlapping(long *to, const long *from, long count) {
#pragma clang loop vectorize_width(2) interleave_count(2)
  for (long i = 0; i < count; i++)
    to[i] += from[i];
}
// CHECK:      overlapping
// CHECK-DAG:  prefetch 0 +8{{[0-9][0-9]}} read
// CHECK-DAG:  prefetch 8 +8{{[0-9][0-9]}} write

int main(int argc, char **argv) {
  (void)argv;
  static long values[4000];
  long *volatile opaque = values;
  recordedArray = (const char *)values;
  puts("vector");
  vector(opaque, 103L * argc);
  puts("column");
  column(opaque, 23L * argc, 100L * argc);
  puts("fill");
  fill(opaque, 30L * argc, 103L * argc);
  puts("overlapping");
  overlapping(opaque + 1, opaque, 100L * argc);
  return 0;
}
