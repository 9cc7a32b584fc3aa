// Code that the plain compiler builds gives valid IR.
// RUN: pagehint-c++ -O3 -march=x86-64-v4 -fverify-intermediate-code -fopenmp -c %s -o /dev/null
// RUN: pagehint-c++ -O2 -ffast-math -c %s -o /dev/null
#include <stdexcept>
#include <vector>

// The second loop's count is rounded, and the first loop's prologue follows it in the next step.
void adjoiningFamilies(const float *__restrict a, float *__restrict b, int n) {
  for (int t = 0; t < 3; t++) {
    for (int i = n - 1; i >= 0; i--) {
      const int neighbour = b[i] > 5 ? i - 1 : i + 1;
      if (b[i] > 3)
        b[i] =
            0.4F * (b[n - 1 - i] + b[i > 0 && i < n - 1 ? neighbour : i]) + static_cast<float>(t);
    }
    for (int i = 0; i < n; i += 2)
      b[i] = 0.4F * a[(i + n - 1) % n] + static_cast<float>(t);
  }
}

// The maxima of the remainder are regrouped together with those of the vector's lanes.
double regroupedMaximum(float *a, float *b, const float *c, int steps) {
  double sum = 0;
  float most = 0;
  for (int t = 0; t < steps; t++) {
    for (long i = 0; i < 8999; i++)
      a[i] = 0.3F * b[i];
    most = 0;
    sum = 0;
    for (long i = 0; i < 8999; i++) {
      if (c[i] > most) // NOLINT(readability-use-std-min-max)
        most = c[i];
      sum += c[i] * c[i];
    }
    std::swap(a, b);
  }
  return sum + most;
}

void handlerInSharedLoop(std::vector<double> &a, std::vector<double> &b, int n) {
#pragma omp parallel
  {
#pragma omp for
    for (int i = 0; i < n; i++)
      b[i] = a[i] / 2;
#pragma omp for
    for (int i = 0; i < n; i++)
      try {
        a[i] = b.at(i + 1);
      } catch (const std::out_of_range &) {
        a[i] = 0;
      }
  }
}
