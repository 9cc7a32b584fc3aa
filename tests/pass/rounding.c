// Loops that may round differently when vectorized give the same bits as without the plugin.
// RUN: for flags in '' -ffast-math -ffp-contract=fast '-O3 -ffast-math -march=native' \
// RUN:     '-march=native -ffp-contract=fast'; do \
// RUN:   clang %flags $flags %s -o %t.plain && %t.plain > %t.expected && \
// RUN:   clang %flags $flags -fplugin=%plugin %s %recorder -o %t && \
// RUN:   env STRIP=7 WINDOW=8 %t | diff %t.expected - && \
// RUN:   env STRIP=256 %t | diff %t.expected - || exit 1; done
//
// They are hinted all the same.
// RUN: clang %flags -ffast-math -fplugin=%plugin -Rpass=pagehint -Rpass-missed=pagehint \
// RUN:   -fverify-intermediate-code -c %s -o %t.o 2>&1 | FileCheck %s
//
// The original on which the code generator decides is not emitted.
// RUN: clang %flags -ffast-math -fplugin=%plugin -S -emit-llvm %s -o - \
// RUN:   | grep 'define available_externally .*@products.original'
// RUN: llvm-nm %t.o | not grep original
#include "checks.h"

enum { Most = 1200 };

__attribute__((noinline)) void divide(float *to, const float *a, const float *b, long count) {
  for (long i = 0; i < count; i++)
    to[i] = a[i] / b[i];
}

__attribute__((noinline)) void products(float *to, const float *a, const float *b, long count) {
  for (long i = 0; i < count; i++)
    to[i] = a[i] * b[i] + a[i + 1] * b[i + 2] + a[i + 3] * b[i + 1];
}

__attribute__((noinline)) float dot(const float *a, const float *b, long count) {
  float sum = 0;
  for (long i = 0; i < count; i++)
    // CHECK: :[[@LINE+1]]:{{.*}} remark: hinted
    sum += a[i] * b[i];
  return sum;
}

__attribute__((noinline)) void rowSums(float *to, const float *a, const float *b, long count) {
  for (long i = 0; i < 20; i++) {
    float sum = 0;
    for (long j = 0; j < count; j++)
      sum += a[i + j] * b[j];
    to[i] = sum;
  }
}

int main(void) {
  static float storage[3][Most];
  float(*volatile arrays)[Most] = storage;
  for (volatile int i = 0; i < Most; i++) {
    storage[1][i] = (float)(patternAt(i, 1) % 100003);
    storage[2][i] = (float)(patternAt(i, 2) % 99991 + 1);
  }
  for (long count = 0; count < Most - 20; count += 37) {
    divide(arrays[0], arrays[1], arrays[2], count);
    printf("%llx ", (unsigned long long)digest(storage, sizeof *storage));
    products(arrays[0], arrays[1], arrays[2], count);
    printf("%llx ", (unsigned long long)digest(storage, sizeof *storage));
    printf("%a ", dot(arrays[1], arrays[2], count));
    rowSums(arrays[0], arrays[1], arrays[2], count);
    printf("%llx\n", (unsigned long long)digest(storage, sizeof *storage));
  }
  return 0;
}
