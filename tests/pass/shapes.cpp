// The ways that real code holds and walks arrays.
// RUN: clang++ -std=c++20 -O2 -fplugin=%plugin %remarks -c %s -o /dev/null 2>&1 \
// RUN:   | FileCheck %s --implicit-check-not='did not hint'
#include <cstdint>
#include <span>
#include <vector>

void log(int value);

// Stores of bytes may change anything, so the size and the data are loaded in each iteration.
struct Image {
  std::vector<uint8_t> pixels;
  int width;
  int height;
  void brighten();
};

void Image::brighten() {
  for (int y = 0; y < height; ++y)
    for (int x = 0; x < width; ++x)
      // CHECK: shapes.cpp:[[@LINE+1]]:{{.*}} hinted {{.*}} depth 0: 2 references, written
      pixels[y * width + x] += 3;
}

void withCalls(std::vector<int> &values) {
  for (size_t i = 0; i < values.size(); ++i) // NOLINT(modernize-loop-convert)
    // CHECK: shapes.cpp:[[@LINE+1]]:{{.*}} hinted the array reached through 'values'
    log(values[i]);
}

void rangeFor(std::span<double> values) {
  for (double &value : values)
    // CHECK: shapes.cpp:[[@LINE+1]]:{{.*}} hinted 'values'
    value *= 2;
}

void rowPointers(std::vector<std::vector<double>> &rows) {
  for (std::vector<double> &row : rows)
    for (double &value : row)
      // CHECK: shapes.cpp:[[@LINE+1]]:{{.*}} hinted {{.*}} depth 1: 2 references, written
      value += 1;
}

void shortRows(double *points, long count, int dimensions) {
  for (long i = 0; i < count; ++i)
    for (int d = 0; d < dimensions; ++d)
      // CHECK: shapes.cpp:[[@LINE+1]]:{{.*}} hinted 'points' from the loop at depth 0
      points[i * dimensions + d] *= 2;
}

void butterflies(double *data, long count, long half) {
  for (long start = 0; start < count / half; start += 2)
    for (long k = 0; k < half; ++k)
      // CHECK: shapes.cpp:[[@LINE+1]]:{{.*}} hinted 'data' from the loop at depth 0: 3 references
      data[start * half + k] += data[(start + 1) * half + k];
}

void column(double *values, long end, long stride) {
  for (long at = 0; at < end; at += stride)
    // CHECK: shapes.cpp:[[@LINE+1]]:{{.*}} hinted 'values'
    values[at] = 1;
}

// Its callers may make one long sweep of many calls.
void oneRow(float *row) {
  for (int j = 0; j < 1000; ++j)
    // CHECK: shapes.cpp:[[@LINE+1]]:{{.*}} hinted 'row'
    row[j] *= 2;
}
