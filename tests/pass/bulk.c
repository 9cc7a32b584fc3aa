// Large memset, memcpy and memmove calls are sweeps, and small ones are left alone.
// RUN: clang %flags -fplugin=%plugin %s %recorder -o %t
// RUN: env STRIP=1000 TRACE=1 %t | FileCheck %s --match-full-lines
// RUN: env TRACE=1 %t | FileCheck %s --check-prefix=FITS --implicit-check-not=mem
#include <stdio.h>
#include <string.h>

extern const char *recordedArray;

__attribute__((noinline)) void shuffle(char *bytes, size_t count) {
  memset(bytes, 1, count);
  memmove(bytes + 1, bytes, count);
  memcpy(bytes + 2 * count, bytes, count);
}
// CHECK:      memset 0 20000 priority 1
// CHECK-NEXT: memmove 1 from 0 20000 priorities 1 1
// CHECK-NEXT: memmove 40000 from 0 20000 priorities 0 0

/* The optimizer turns this loop into a memset. */
__attribute__((noinline)) void clear(int *values, size_t count) {
  for (size_t i = 0; i < count; i++)
    values[i] = 0;
}
// CHECK-NEXT: memset 0 16384 priority 0

int main(int argc, char **argv) {
  (void)argv;
  static _Alignas(int) char bytes[60000];
  char *volatile opaque = bytes;
  recordedArray = bytes;
  shuffle(opaque, (size_t)100 * argc);
  shuffle(opaque, (size_t)20000 * argc);
  clear((int *)opaque, (size_t)4096 * argc);
  printf("%d %d %d %d\n", bytes[16383], bytes[20000], bytes[20001], bytes[59999]);
  // CHECK-NEXT: 0 1 0 1
  // FITS: 0 1 0 1
  return 0;
}
