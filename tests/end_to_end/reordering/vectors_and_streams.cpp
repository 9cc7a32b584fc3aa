// Steps that make vectors and print to a stream are joined, unless the program has put code of its
// own behind either. That code then sees each step finished.
// REQUIRES: long
// RUN: clang++ %flags %s -o %t.plain && %t.plain > %t.expected
// RUN: pagehint-c++ %flags -g -fverify-intermediate-code %s -o %t
// RUN: export PAGEHINT_MEMORY_LIMIT=48M PAGEHINT_STATS=%t.json
// RUN: %t | diff %t.expected - && %expect %t.json 'passes_saved >= 28'
// RUN: env PAGEHINT_DISCARD=poison %t | diff %t.expected -
// RUN: %t own-buffer | diff <(%t.plain own-buffer) -
// RUN: clang++ %flags -DOWN_NEW %s -o %t.plain && pagehint-c++ %flags -DOWN_NEW %s -o %t
// RUN: %t | diff <(%t.plain) -
#include "checks.h"

#include <iomanip>
#include <iostream>
#include <vector>

namespace {

constexpr size_t Width = 2048;
constexpr size_t Elements = 3000 * Width;
constexpr int Steps = 12;

const double *watched = nullptr;
double seen = 0;

/// Only a caller that has run the nests can see the right value here.
__attribute__((optnone, noinline)) void watch() { seen += watched != nullptr ? *watched : 0; }

struct WatchingBuffer : std::streambuf {
  __attribute__((optnone, noinline)) int overflow(int letter) override {
    watch();
    return letter;
  }
};

__attribute__((noinline)) void advance(std::vector<double> &grid, double rate) {
  const std::vector<double> rates(Width, rate);
  std::vector<double> change(Elements);
  for (size_t row = Width; row < Elements - Width; row += Width)
    for (size_t column = 0; column < Width; ++column)
      change[row + column] =
          rates[column] * grid[row + column - Width] - grid[row + column + Width];
  for (size_t place = 0; place < Elements; ++place)
    grid[place] += change[place];
}

} // namespace

#ifdef OWN_NEW
__attribute__((optnone, noinline)) void *operator new(size_t bytes) {
  watch();
  return malloc(bytes);
}

__attribute__((optnone, noinline)) void operator delete(void *block) noexcept { free(block); }
#endif

int main(int count, char **) {
  std::vector<double> grid(Elements);
  for (size_t place = 0; place < Elements; ++place)
    grid[place] = static_cast<double>(place % 1013);
  watched = &grid[Elements / 2];
  WatchingBuffer buffer;
  std::streambuf *standard = count > 1 ? std::cout.rdbuf(&buffer) : std::cout.rdbuf();
  for (int step = 0; step < Steps; ++step) {
    advance(grid, 1.0 / (step + 2));
    std::cout << "step " << std::setw(3) << step << ", time " << step * 0.25
              << std::endl; // NOLINT(performance-avoid-endl)
  }
  std::cout.rdbuf(standard);
  std::cout << std::hexfloat << seen << ' ' << digest(grid.data(), Elements * sizeof(double))
            << '\n';
  watched = nullptr;
}
