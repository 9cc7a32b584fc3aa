// A loop around a column passes the distance between rows, whichever inner loop goes down them.
// RUN: clang %flags %scalar -fplugin=%plugin %s %recorder -o %t
// RUN: env STRIP=1000 TRACE=1 SPACING=1 %t | FileCheck %s
// CHECK:      plan step 80 window 7280
// CHECK-NEXT: spacing 800
// CHECK:      plan step 80 window 7280
// CHECK-NEXT: spacing 800

extern const char *recordedArray;

__attribute__((noinline)) void addOne(long *values, long tiles, long size, long middle,
                                      long inner) {
  for (long tile = 0; tile < tiles; tile++)
    for (long i = 0; i < size; i++)
      for (long j = 0; j < size; j++)
        values[tile * size + i * middle + j * inner] += 1;
}

int main(int argc, char **argv) {
  (void)argv;
  static long values[1000];
  long *volatile opaque = values;
  recordedArray = (const char *)values;
  addOne(opaque, 10L * argc, 10L * argc, 100L * argc, argc);
  addOne(opaque, 10L * argc, 10L * argc, argc, 100L * argc);
  return 0;
}
