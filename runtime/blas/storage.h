// Memory for use on a program's thread, inside one of its calls.
#pragma once

#include "blas/matrix.h"
#include "os/threads.h"

#include <cstdlib>
#include <memory>
#include <vector>

namespace pagehint::blas {

/// Signals stay open during a call, and a handler may need the runtime's heap. So they are held
/// back just while this thread has that.
template <typename T>
struct SignalSafeAllocator {
  using value_type = T;

  SignalSafeAllocator() = default;
  template <typename Other>
  SignalSafeAllocator(const SignalSafeAllocator<Other> &) {}

  T *allocate(size_t count) {
    const os::SignalsBlocked noHandler;
    return std::allocator<T>().allocate(count);
  }
  void deallocate(T *memory, size_t count) {
    const os::SignalsBlocked noHandler;
    std::allocator<T>().deallocate(memory, count);
  }
  bool operator==(const SignalSafeAllocator &) const = default;
};

template <typename T>
using Vector = std::vector<T, SignalSafeAllocator<T>>;

/// A matrix of zeros from the program's own allocator, so that it is paged if it must be.
class Temporary {
public:
  Temporary(Index rows, Index columns, Index elementBytes)
      : memory_(std::calloc(std::max<Index>(rows * columns, 1), elementBytes)),
        matrix_{addressOf(memory_.get()), rows, columns, rows, elementBytes} {}

  /// False if there was no memory for it.
  explicit operator bool() const { return memory_ != nullptr; }
  const Matrix &operator*() const { return matrix_; }
  const Matrix *operator->() const { return &matrix_; }

private:
  struct Free {
    void operator()(void *memory) const { std::free(memory); }
  };

  std::unique_ptr<void, Free> memory_;
  Matrix matrix_;
};

} // namespace pagehint::blas
