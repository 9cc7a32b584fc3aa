// The matrix-vector example of Brown and Mowry's "Taming the Memory Hogs", figure 5.
// RUN: clang -O2 -fplugin=%plugin %remarks -c %s -o /dev/null 2>&1 | FileCheck %s

int matrix[100][1000000];
int vector[1000000];
int product[100];

void multiplyRepeatedly(int rounds) {
  for (int round = 0; round < rounds; round++)
    for (int i = 0; i < 100; i++)
      for (int j = 0; j < 1000000; j++)
        product[i] += matrix[i][j] * vector[j];
}

// CHECK-DAG: hinted 'matrix' from the loop at depth 1: 1 reference, read, priority 1
// CHECK-DAG: hinted 'vector' from the loop at depth 2: 1 reference, read, priority 3
// CHECK-DAG: did not hint 'product': it is small

// Spatial reuse needs no model where the columns are all alike: the next lies in the same pages.
void scaleColumns(long n, double columns[n][n]) {
  for (long j = 0; j < n; j++)
    for (long i = 0; i < n; i++)
      columns[i][j] *= 2;
}
// CHECK-DAG: hinted 'columns' from the loop at depth 1: {{.*}} priority 1
