// A sweep that is the last to read an allocation discards behind itself.
// RUN: clang++ %flags -fplugin=%plugin -g -Rpass=discard -Rpass-missed=discard \
// RUN:   -fno-caret-diagnostics %s %recorder -o %t 2>&1 | grep behind | FileCheck %s
// RUN: env STRIP=250 DISCARDS=1 %t | grep -v overwrite | FileCheck %s --check-prefix=CALL --match-full-lines
// RUN: clang++ %flags %scalar -fplugin=%plugin %s %recorder -o %t
// RUN: env STRIP=1000 DISCARDS=1 %t | grep -v overwrite | FileCheck %s --check-prefix=CALL --match-full-lines
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <vector>

extern const char *recordedArray;

[[gnu::noinline]] double sumAndFree(long n, double *values) {
  double sum = 0;
  // CHECK: discards 'values' behind the loop at depth 0, the last to read it before it is freed
  for (long i = 0; i < n; i++)
    sum += values[i + 8] * values[i];
  free(values);
  return sum;
}
// CALL:      last read 64 from 0 to 7936
// CALL-NEXT: last read 64 from 7936 to 15936
// CALL-NEXT: needed 64 +15936

void printsFirst(long n) {
  std::vector<long> squares(n);
  for (long i = 0; i < n; i++)
    squares[i] = i * i;
  long sum = 0;
  // CHECK-NEXT: discards {{.*}} behind the loop at depth 0
  for (long i = 0; i < n; i++)
    sum += squares[i];
  printf("%ld\n", sum);
}

void mayBePrinted(long n, double *values) {
  double sum = 0;
  // CHECK-NEXT: kept the contents of 'values' behind the loop at depth 0: later code may read it
  for (long i = 0; i < n; i++)
    sum += values[i];
  printf("%f\n", sum);
  free(values);
}

double freesSometimes(long n, double *values) {
  double sum = 0;
  // CHECK-NEXT: kept the contents of 'values' {{.*}}: it is not freed on every path
  for (long i = 0; i < n; i++)
    sum += values[i];
  if (sum > 0)
    free(values);
  return sum;
}

double looksBack(long n, double *values) {
  double sum = 0;
  // CHECK-NEXT: kept the contents of 'values' {{.*}}: the loop may come back to what it has passed
  for (long i = 0; i < n; i++)
    sum += values[i] * values[i / 2];
  free(values);
  return sum;
}

double waitsForAnother(long n, double *values, void (*start)(std::atomic<bool> *)) {
  std::atomic<bool> isDone = false;
  start(&isDone);
  double sum = 0;
  // CHECK-NEXT: kept the contents of 'values' {{.*}}: later code may read it
  for (long i = 0; i < n; i++)
    sum += values[i];
  while (!isDone) {
  }
  free(values);
  return sum;
}

double mayOverlap(long n, double *__restrict values, const double *__restrict weights) {
  double sum = 0;
  // CHECK-NEXT: kept the contents of 'values' {{.*}} through another pointer
  for (long i = 0; i < n; i++)
    sum += values[i] * weights[n - i];
  free(values);
  return sum;
}

int main() {
  auto *volatile values = static_cast<double *>(calloc(3000, sizeof(double)));
  const volatile long count = 2500;
  recordedArray = reinterpret_cast<const char *>(values);
  return sumAndFree(count, values) == 0 ? 0 : 1;
}
