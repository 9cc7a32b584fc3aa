// Remarks say which nests can be reordered, and why the others cannot.
// RUN: clang %flags -fplugin=%plugin -g -fno-caret-diagnostics -Rpass=pagehint-reorder \
// RUN:   -Rpass-missed=pagehint-reorder -fverify-intermediate-code -fopenmp -c %s -o %t.o 2>&1 \
// RUN:   | sort -t: -k2,2n | FileCheck %s --implicit-check-not=remark
#include <pagehint/pagehint.h>

void report(double value);

void steps(long n, double *a, double *b) {
  for (long t = 0; t < n; t++) {
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest can run in a wavefront
    for (long i = 1; i < n; i++)
      b[i] = a[i - 1] + a[i];
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest can run in a wavefront
    for (long i = 1; i < n; i++)
      a[i] = b[i] / 2;
    // CHECK: :[[@LINE+1]]:{{.*}} remark: wavefront ends before this call to 'report'
    report(1);
  }
}

void columns(long n, const double *a, double *sums) {
  // CHECK: :[[@LINE+1]]:{{.*}} remark: nest can be tiled
  for (long j = 0; j < n; j++)
    for (long i = 0; i < n; i++)
      sums[j] += a[i * n + j];
}

void hindered(long n, double *a, const volatile double *device, const int *order) {
  for (long t = 0; t < n; t++) {
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest not reordered: it makes a call
    for (long i = 0; i < n; i++)
      report(a[i]);
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest not reordered: it makes a volatile or atomic access
    for (long i = 0; i < n; i++)
      a[i] = *device;
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest not reordered: it may end early
    for (long i = 0; i < n; i++) {
      if (a[i] < 0)
        break;
      a[i] += 1;
    }
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest not reordered: its addresses or trip counts
    for (long i = 0; i < n; i++)
      a[order[i]] += 1;
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest not reordered: a call or another loop stands between
    for (long i = 0; i < n; i++)
      a[i] += 1;
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest not reordered: its parallel region is more than
#pragma omp parallel for lastprivate(order)
    for (long i = 0; i < n; i++)
      order = (const int *)&a[i];
  }
}

void flexible(long n, double *a) {
#pragma clang fp reassociate(on)
  // CHECK: :[[@LINE+1]]:{{.*}} remark: nest not reordered: a copy could round differently
  for (long t = 0; t < n; t++)
    for (long i = 1; i < n; i++)
      a[i] = a[i - 1] + a[i] + 1;
}

PAGEHINT_SKIP_FUNCTION void optedOut(long n, double *a) {
  for (long t = 0; t < n; t++)
    for (long i = 1; i < n; i++)
      a[i] += a[i - 1];
}
