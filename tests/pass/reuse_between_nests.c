// An array that is read again is not released as dead.
// RUN: clang -O2 -fplugin=%plugin %remarks -c %s -o /dev/null 2>&1 | FileCheck %s

void analyse(const double *values);

double twoPasses(double *values, const double *input, long count) {
  for (long i = 0; i < count; i++)
    // CHECK-DAG: .c:[[@LINE+2]]:{{.*}} hinted 'values' {{.*}} priority 1
    // CHECK-DAG: .c:[[@LINE+1]]:{{.*}} hinted 'input' {{.*}} priority 0
    values[i] = input[i] * 2;
  double total = 0;
  for (long i = 0; i < count; i++)
    // CHECK-DAG: .c:[[@LINE+1]]:{{.*}} hinted 'values' {{.*}} priority 0
    total += values[i];
  return total;
}

void passesOn(double *values, double *scratch, long count) {
  for (long i = 0; i < count; i++)
    // CHECK-DAG: .c:[[@LINE+2]]:{{.*}} hinted 'values' {{.*}} priority 1
    // CHECK-DAG: .c:[[@LINE+1]]:{{.*}} hinted 'scratch' {{.*}} priority 0
    values[i] = scratch[i] + 1;
  __builtin_free(scratch);
  analyse(values);
}

void swapsRoles(double *from, double *to, long count, int steps) {
  for (int step = 0; step < steps; step++) {
    for (long i = 1; i < count; i++)
      // CHECK-DAG: .c:[[@LINE+2]]:{{.*}} hinted 'to' {{.*}} priority 1
      // CHECK-DAG: .c:[[@LINE+1]]:{{.*}} hinted 'from' {{.*}} priority 1
      to[i] = from[i - 1] + from[i];
    double *previous = from;
    from = to;
    to = previous;
  }
}
