// Each refusal is a remark with a place, the array's name and the reason.
// RUN: clang -O2 -fplugin=%plugin %remarks -Rpass-analysis=pagehint -c %s -o /dev/null 2>&1 | FileCheck %s

void consume(const void *data);

long scattered(const long *const *cells, long count) {
  long total = 0;
  for (long i = 0; i < count; i++)
    // CHECK: refusals.c:[[@LINE+2]]:{{.*}} did not hint the array reached through 'cells': its
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} keep the elements in one array
    total += *cells[i];
  return total;
}

long mayRewriteIndices(long *table, const long *indices, long count) {
  long total = 0;
  for (long i = 0; i < count; i++)
    if (indices[i] % 3 != 0)
      // CHECK: refusals.c:[[@LINE+2]]:{{.*}} did not hint 'table': looking ahead might load
      // CHECK: refusals.c:[[@LINE+1]]:{{.*}} to prefetch 'table', declare the index array restrict
      total += table[indices[i] / 3]++;
  return total;
}

static long *smallTable;
void makeSmallTable(void) { smallTable = __builtin_malloc(8000); }

void throughVariable(long count) {
  for (long i = 0; i < count; i++)
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint {{.*}}'smallTable': it is small
    smallTable[i] += i;
}

void onStack(long count) {
  long buffer[100000];
  for (long i = 0; i < count; i++)
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'buffer': it is small
    buffer[i] = i;
  consume(buffer);
}

void few(long *values) {
  for (long i = 0; i < 100; i++)
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'values': the loop covers too little
    values[i] = i;
}

long terminated(const long *values) {
  long length = 0;
  // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'values': the loop's trip count has no bound
  while (values[length] != 0)
    length++;
  return length;
}

__attribute__((returns_twice)) int mark(void);

void resumable(long *values, long count) {
  for (long i = 0; i < count; i++) {
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'values': the loop calls setjmp or its like
    values[i] = i;
    mark();
  }
}

void timeSteps(long *history, long steps, long parts) {
  for (long step = 0; step < steps; step++) {
    for (long part = 0; part < parts; part++)
      consume(history);
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'history': it is used once per step
    history[step] = step;
  }
}

#define TWICE(what, first, half) what(first) + what((first) + (half))
#define ROW(k) rows[i + (k) * 1000000L]
#define ROWS2(k) TWICE(ROW, k, 1)
#define ROWS4(k) ROWS2(k) + ROWS2((k) + 2)
#define ROWS16(k) ROWS4(k) + ROWS4((k) + 4) + ROWS4((k) + 8) + ROWS4((k) + 12)

long crowded(const long *rows, long count) {
  long total = 0;
  for (long i = 0; i < count; i++)
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'rows': the loop already hints as many
    total += ROWS16(0) + ROWS16(16) + ROW(32);
  return total;
}
