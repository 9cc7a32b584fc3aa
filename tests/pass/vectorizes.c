// The optimizer does to each loop just what it does without the plugin.
// RUN: clang -O2 -Rpass='loop-(vectorize|unroll)' -c %s -o /dev/null 2> %t.plain
// RUN: clang -O2 -fplugin=%plugin -Rpass='loop-(vectorize|unroll)' -c %s -o /dev/null 2>&1 \
// RUN:   | diff %t.plain -
// RUN: grep 'remark: vectorized' %t.plain | count 7

long sum(const long *values, long count) {
  long total = 0;
  for (long i = 0; i < count; i++)
    total += values[i];
  return total;
}

void axpy(float *y, const float *x, float factor, int count) {
  for (int i = 0; i < count; i++)
    y[i] += factor * x[i];
}

void descend(int *values, long count) {
  for (long i = count - 1; i >= 0; i--)
    values[i] += 3;
}

void walk(int *first, const int *last) {
  for (; first != last; ++first)
    *first ^= 5;
}

void difference(double *restrict to, const double *restrict from, long count) {
  for (long i = 1; i < count; i++)
    to[i] = from[i] - from[i - 1];
}

void shift(int *values, long count) {
  for (long i = 0; i < count; i++)
    values[i] = values[i + 8] + 1;
}

void relax(int side, const double *from, double *to) {
  for (int i = 1; i < side - 1; i++)
    for (int j = 1; j < side - 1; j++)
      to[i * side + j] = from[(i - 1) * side + j] + from[(i + 1) * side + j];
}
