// It stands for a library whose headers are compiled into the user's program.
#pragma once

#include <cstdlib>

namespace library {

class Vector {
public:
  [[gnu::noinline]] explicit Vector(size_t length)
      : length_(length), cells_(static_cast<double *>(std::malloc(length * sizeof(double)))) {}
  Vector(const Vector &) = delete;
  Vector &operator=(const Vector &) = delete;
  ~Vector() { std::free(cells_); }

  void fill(double value) {
    double *cells = cells_;
    for (size_t index = 0; index < length_; ++index)
      cells[index] = value;
  }

  double sum() const {
    double total = 0;
    for (size_t index = 0; index < length_; ++index)
      total += cells_[index];
    return total;
  }

private:
  size_t length_;
  double *cells_;
};

} // namespace library
