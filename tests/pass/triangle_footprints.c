// A triangular nest's footprint shrinks, so reuse that does not fit at first comes to fit.
// RUN: clang %flags %scalar -fplugin=%plugin -mllvm -pagehint-reorder=false %s %recorder -o %t
// RUN: env STRIP=10000 TRACE=1 %t | grep reuse | uniq | FileCheck %s --match-full-lines

extern const char *recordedArray;

__attribute__((noinline)) void update(long rows, long width, long a[rows][width]) {
  for (long k = 0; k < rows; k++)
    for (long i = 0; i < rows - k; i++)
      for (long j = 0; j < width; j++)
        a[i][j] = a[i][j] * 3 + k;
}
// CHECK:        reuse at depth 0 footprint 24000
// CHECK-NEXT:   reuse at depth 0 footprint 16000
// CHECK-NEXT:   reuse at depth 0 footprint 8000

int main(int argc, char **argv) {
  (void)argv;
  static long values[3000];
  void *volatile opaque = values;
  recordedArray = (const char *)values;
  update(3L * argc, 1000L * argc, opaque);
  return 0;
}
