// Remarks say which nests can be reordered, and why the others cannot.
// RUN: clang %flags -fplugin=%plugin -g -fno-caret-diagnostics -Rpass=pagehint-reorder \
// RUN:   -Rpass-missed=pagehint-reorder -fverify-intermediate-code -fopenmp -c %s -o %t.o 2>&1 \
// RUN:   | sort -t: -k2,2n | FileCheck %s --implicit-check-not=remark
//
// Whether the loop over a dynamic schedule's chunks has a remark of its own depends on the LLVM.
// RUN: clang %flags -fplugin=%plugin -g -Rpass-missed=pagehint-reorder -fopenmp -DDYNAMIC -c %s \
// RUN:   -o %t.o 2>&1 | FileCheck %s --check-prefix=DYNAMIC
#include <pagehint/pagehint.h>

int getchar(void);
void report(double value);

void steps(long n, double *a, double *b) {
  for (long t = 0; t < n; t++) {
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest can run in a wavefront
    for (long i = 1; i < n; i++)
      b[i] = a[i - 1] + a[i];
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest can run in a wavefront
    for (long i = 1; i < n; i++)
      a[i] = b[i] / 2;
    // CHECK: :[[@LINE+1]]:{{.*}} remark: wavefront ends before this call to 'getchar'
    getchar();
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
    // CHECK: :[[@LINE+2]]:{{.*}} remark: nest not reordered: it makes a call
    // CHECK-SAME: ('report' at {{.*}}reordering.c:[[@LINE+2]]:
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
    // CHECK: :[[@LINE+2]]:{{.*}} remark: nest not reordered: an address follows no fixed step
    // CHECK-SAME: reordering.c:[[@LINE+2]]:
    for (long i = 0; i < n; i++)
      a[order[i]] += 1;
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest not reordered: a call or another loop stands between
    for (long i = 0; i < n; i++)
      a[i] += 1;
    getchar();
  }
}

void unbounded(long n, double *a, const double *b, const int *lengths) {
  for (long t = 0; t < n; t++) {
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest not reordered: a loop's trip count is not known
    for (long i = 0; i < n; i++)
      for (long j = 0; j < lengths[i]; j++)
        a[i * n + j] += b[i];
  }
}

static _Thread_local double own;

void regions(long n, double *a, long k) {
  for (long t = 0; t < n; t++) {
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest not reordered: each thread carries a value
#pragma omp parallel for firstprivate(k)
    for (long i = 0; i < n; i++)
      a[i] += (double)k++;
  }
  for (long t = 0; t < n; t++) {
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest not reordered: its parallel region uses a thread's own
#pragma omp parallel for
    for (long i = 0; i < n; i++)
      a[i] += own;
  }
}

void setOwn(double value) { own = value; }

void flexible(long n, double *a, const double *b) {
#pragma clang fp reassociate(on)
  for (long t = 0; t < n; t++)
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest can run in a wavefront
    for (long i = 1; i < n; i++)
      a[i] = a[i - 1] + a[i] + 1;
  for (long t = 0; t < n; t++) {
    // CHECK: :[[@LINE+1]]:{{.*}} remark: nest not reordered: the threads share a loop that is vect
#pragma omp parallel for
    for (long i = 1; i < n; i++)
      a[i] = b[i - 1] + b[i] + a[i];
  }
}

PAGEHINT_SKIP_FUNCTION void optedOut(long n, double *a) {
  for (long t = 0; t < n; t++)
    for (long i = 1; i < n; i++)
      a[i] += a[i - 1];
}

#ifdef DYNAMIC
void chunks(long n, double *a) {
  for (long t = 0; t < n; t++) {
    // DYNAMIC: :[[@LINE+1]]:{{.*}} remark: nest not reordered: its parallel region has other parts
#pragma omp parallel for schedule(runtime)
    for (long i = 0; i < n; i++)
      a[i] += 1;
  }
}
#endif
