// Each refusal is a remark with a place, the array's name and the reason.
// RUN: clang-19 -O2 -fplugin=%plugin %remarks -c %s -o /dev/null 2>&1 | FileCheck %s

void consume(const void *data);

long hashed(const long *table, long count) {
  long total = 0;
  for (long i = 0; i < count; i++)
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'table': its address does not move by a
    total += table[(i * i) % count];
  return total;
}

void onStack(long count) {
  long buffer[count];
  for (long i = 0; i < count; i++)
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'buffer': it is small or on the stack
    buffer[i] = i;
  consume(buffer);
}

void few(long *values) {
  for (long i = 0; i < 500; i++)
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'values': the loop covers only a few pages
    values[i] = i;
}

long terminated(const long *values) {
  long length = 0;
  // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'values': the loop's trip count has no bound
  while (values[length] != 0)
    length++;
  return length;
}

double reassociated(const double *values, long count) {
#pragma clang fp reassociate(on)
  double total = 0;
  for (long i = 0; i < count; i++)
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'values': the loop may reorder floating
    total += values[i];
  return total;
}

double vectorizedOnRequest(const double *values, long count) {
  double total = 0;
#pragma clang loop vectorize(enable)
  for (long i = 0; i < count; i++)
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'values': the loop may reorder floating
    total += values[i];
  return total;
}

__attribute__((noduplicate)) void barrier(void);

void unique(long *values, long count) {
  for (long i = 0; i < count; i++) {
    // CHECK: refusals.c:[[@LINE+1]]:{{.*}} did not hint 'values': the loop is too large to dup
    values[i] = i;
    barrier();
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
