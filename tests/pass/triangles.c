// Reuse in nests whose inner bounds move, as they are written and as the optimizer leaves them.
// RUN: clang -O2 -fplugin=%plugin %remarks -c %s -o /dev/null 2>&1 | FileCheck %s
// RUN: clang -O2 %scalar -fplugin=%plugin %remarks -c %s -o /dev/null 2>&1 | FileCheck %s

// Each step of an LU decomposition updates what the last one did, but starts further in.
void eliminate(long n, double a[n][n], const double *restrict row, const double *restrict column) {
  for (long k = 0; k < n; k++)
    for (long i = k + 1; i < n; i++)
      for (long j = k + 1; j < n; j++)
        // CHECK: hinted 'a' from the loop at depth 1: {{.*}} priority 1
        a[i][j] -= column[i] * row[j];
}

// A triangle is not enough: these rows are each touched once.
void scaleLower(long n, double lower[n][n]) {
  for (long i = 0; i < n; i++)
    for (long j = 0; j <= i; j++)
      // CHECK: hinted 'lower' from the loop at depth 1: {{.*}} priority 0
      lower[i][j] *= 2;
}

// Group reuse: each row is swept once, and then read again by every row below it.
void substitute(long n, double rows[n][n]) {
  for (long i = 0; i < n; i++)
    for (long k = 0; k < i; k++)
      for (long j = 0; j < n; j++)
        // CHECK: hinted 'rows' from the loop at depth 0: {{.*}} written, priority 1
        rows[i][j] -= rows[k][j];
}

// Two ways through one array are not enough: these rows below are read before they are written.
void addBelow(long n, double ahead[n][n]) {
  for (long i = 0; i < n / 2; i++)
    for (long j = 0; j < n; j++)
      // CHECK: hinted 'ahead' from the loop at depth 0: {{.*}} written, priority 0
      ahead[i][j] += ahead[2 * i + 1][j];
}

// Spatial reuse: each column starts a row lower, but lies in the pages of the last.
void scaleColumns(long n, double columns[n][n]) {
  for (long j = 0; j < n; j++)
    for (long i = j + 1; i < n; i++)
      // CHECK: hinted 'columns' from the loop at depth 1: {{.*}} priority 1
      columns[i][j] *= 2;
}
