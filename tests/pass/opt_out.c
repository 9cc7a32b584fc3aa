// A function or a loop can opt out, also where it is inlined.
// RUN: clang %flags -fplugin=%plugin %remarks -c %s -o /dev/null 2>&1 \
// RUN:   | FileCheck %s --implicit-check-not='remark: hinted'
#include <pagehint/pagehint.h>
#include <string.h>

PAGEHINT_SKIP_FUNCTION static void skipped(long *values, char *bytes, long count) {
  memset(bytes, 1, count);
  for (long i = 0; i < count; i++)
    // CHECK-DAG: opt_out.c:[[@LINE+1]]:{{.*}} the function or loop is marked PAGEHINT_SKIP
    values[i] = i;
}

void mixed(long *values, char *bytes, long count) {
  skipped(values, bytes, count);
  PAGEHINT_SKIP_LOOP
  for (long i = 0; i < count; i++)
    for (long j = 0; j < count; j++)
      // CHECK-DAG: opt_out.c:[[@LINE+1]]:{{.*}} the function or loop is marked PAGEHINT_SKIP
      values[i * count + j] = j;
  for (long i = 0; i < count; i++)
    // CHECK-DAG: opt_out.c:[[@LINE+1]]:{{.*}} remark: hinted 'values'
    values[i] *= 3;
}
