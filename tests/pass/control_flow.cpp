// Loops with every kind of exit give the same results in strips of any length.
// RUN: clang++ -std=c++20 %flags %s -o %t.plain && %t.plain > %t.expected
// RUN: clang++ -std=c++20 %flags -fplugin=%plugin -fverify-intermediate-code %s %recorder -o %t
// RUN: %t | diff %t.expected -
// RUN: for strip in 1 2 7 256; do for window in 64 1000000; do \
// RUN:   env STRIP=$strip WINDOW=$window %t 2> %t.count | diff %t.expected - || exit 1; \
// RUN:   FileCheck %s < %t.count || exit 1; done; done
// CHECK: hints: {{[1-9]}}
#include <algorithm>
#include <cstdio>
#include <numeric>
#include <stdexcept>
#include <vector>

namespace {

using Values = std::vector<unsigned>;

[[gnu::noinline]] void mayThrow(unsigned value) {
  if (value % 601 == 600)
    throw std::range_error("stop");
}

[[gnu::noinline]] unsigned throwsMidway(const Values &values) {
  unsigned total = 0;
  try {
    for (const unsigned value : values) {
      total += value;
      mayThrow(value);
    }
  } catch (const std::range_error &) {
    return ~total;
  }
  return total;
}

[[gnu::noinline]] unsigned leavesBySwitch(const unsigned *values, size_t count) {
  unsigned state = 1;
  for (size_t i = 0; i < count; ++i) {
    switch (values[i] % 997) {
    case 990:
    case 993:
      return state;
    case 5:
      continue;
    case 996:
      return state + i;
    default:
      state = state * 3 + values[i];
    }
  }
  return ~state;
}

[[gnu::noinline]] size_t leavesTwoLoops(const unsigned *values, size_t rows, size_t columns) {
  for (size_t i = 0; i < rows; ++i)
    for (size_t j = 0; j < columns; ++j)
      if (values[i * columns + j] > 900)
        return i * 1000 + j;
  return 0;
}

[[gnu::noinline]] double carriesValues(const unsigned *values, int count) {
  double older = 1;
  double newer = 2;
  unsigned char narrow = 250;
  for (int i = 0; i < count; i += 3, ++narrow) {
    const double next = older / 3 + values[i] * narrow;
    older = newer;
    newer = next;
  }
  return older - newer + narrow;
}

/// The second loop's bounds come from where the first one stopped.
[[gnu::noinline]] unsigned continuesFromEarlierLoop(unsigned *values, size_t count) {
  size_t i = 0;
  for (; i < count && values[i] < 300; ++i)
    values[i] += 2;
  unsigned total = 0;
  for (; i < count; ++i)
    total ^= values[i] * i;
  return total;
}

} // namespace

int main() {
  for (const size_t count : {0, 1, 2, 7, 14, 256, 257, 700, 1024}) {
    Values values(count);
    std::iota(values.begin(), values.end(), 0);
    std::printf("%u %u %zu %a", throwsMidway(values), leavesBySwitch(values.data(), count),
                leavesTwoLoops(values.data(), count / 7, 7),
                carriesValues(values.data(), static_cast<int>(count)));
    std::printf(" %u", continuesFromEarlierLoop(values.data(), count));
    std::ranges::reverse(values);
    std::partial_sum(values.begin(), values.end(), values.begin());
    std::printf(" %u\n", std::accumulate(values.rbegin(), values.rend(), 0U));
  }
}
