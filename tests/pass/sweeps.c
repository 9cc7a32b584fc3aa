// The hints that loops give when they run.
// RUN: clang %flags %scalar -fplugin=%plugin %s %recorder -o %t
// RUN: env STRIP=40 TRACE=1 %t | FileCheck %s --match-full-lines
// RUN: env TRACE=1 %t | FileCheck %s --check-prefix=FITS --implicit-check-not=prefetch
// FITS: ascending
#include <stdio.h>

extern const char *recordedArray;

__attribute__((noinline)) void ascend(long *values, long count) {
  for (long i = 0; i < count; i++)
    values[i] += i;
}
// CHECK:      ascending
// CHECK-NEXT: plan step 8 window 8
// CHECK-NEXT: prefetch 0 +800 write
// CHECK-NEXT: prefetch 320 +480 write
// CHECK-NEXT: release 0 +320 priority 0
// CHECK-NEXT: prefetch 640 +160 write
// CHECK-NEXT: release 320 +320 priority 0
// CHECK-NEXT: release 640 +160 priority 0

__attribute__((noinline)) long descend(const long *values, int count) {
  long hash = 0;
  for (int i = count - 1; i >= 0; i--)
    hash = hash * 3 + values[i] % 2;
  return hash;
}
// CHECK-NEXT: descending
// CHECK-NEXT: plan step -8 window 8
// CHECK-NEXT: prefetch 240 -240 read
// CHECK-NEXT: release 240 -240 priority 0

__attribute__((noinline)) long group(const long *values, long count) {
  long total = 0;
  for (long i = 0; i < count; i++)
    total += values[i] * values[i + 10];
  return total;
}
// The leading reference is prefetched, and the trailing one released.
// CHECK-NEXT: group
// CHECK-NEXT: plan step 8 window 88
// CHECK-NEXT: prefetch 0 +480 read
// CHECK-NEXT: prefetch 400 +80 read
// CHECK-NEXT: release 0 +320 priority 0
// CHECK-NEXT: release 320 +160 priority 0

__attribute__((noinline)) long find(const long *values, long count, long wanted) {
  for (long i = 0; i < count; i++)
    if (values[i] == wanted)
      return i;
  return -1;
}
// CHECK-NEXT: early exit
// CHECK-NEXT: plan step 8 window 8
// CHECK-NEXT: prefetch 0 +800 read
// CHECK-NEXT: prefetch 320 +480 read
// CHECK-NEXT: release 0 +320 priority 0
// CHECK:      {{-?[0-9]+}} {{[0-9]+}} 45

int main(int argc, char **argv) {
  (void)argv;
  static long values[100];
  long *volatile opaque = values;
  recordedArray = (const char *)values;
  puts("ascending");
  ascend(opaque, 100L * argc);
  puts("descending");
  const long hash = descend(opaque, 30 * argc);
  puts("group");
  const long total = group(opaque, 50L * argc);
  puts("early exit");
  printf("%ld %ld %ld\n", hash, total, find(opaque, 100L * argc, 45));
  return 0;
}
