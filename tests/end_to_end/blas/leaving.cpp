// A program may leave a tiled call without returning. Its later calls are still cut, and its loops
// still predicted.
// REQUIRES: cgroup
// RUN: clang++ %flags -DLIBRARY -fPIC -shared %s -o %t.so && clang++ %flags %s %t.so -o %t
// RUN: export PAGEHINT_BLAS=fast PAGEHINT_STATS=%t.json
// RUN: for way in jump throw cancel; do pagehint run --limit 64M -- %t $way && \
// RUN:   %expect %t.json 'blas_calls_cut == 1' 'bytes_fetched_by_prediction > 0' || exit 1; done
#include "checks.h"

#include <csetjmp>
#include <csignal>
#include <pthread.h>
#include <string_view>
#include <vector>

// NOLINTBEGIN(readability-identifier-naming)
extern "C" void (*duringProduct)();
extern "C" void dgemm_(const char *, const char *, const int *, const int *, const int *,
                       const double *, const double *, const int *, const double *, const int *,
                       const double *, double *, const int *);

#ifdef LIBRARY

void (*duringProduct)();

extern "C" int isamax_(const int *count) { return *count; }

void dgemm_(const char *, const char *, const int *, const int *, const int *, const double *,
            const double *, const int *, const double *, const int *, const double *, double *,
            const int *) {
  duringProduct();
}
// NOLINTEND(readability-identifier-naming)

#else

namespace {

constexpr int Side = 3500;
constexpr int Depth = 64;
constexpr size_t Bytes = sizeof(double) * Side * Side;

sigjmp_buf beforeProduct;

void *multiply(void *result) {
  static const std::vector<double> Factor(size_t{Side} * Depth);
  const double one = 1;
  dgemm_("N", "N", &Side, &Side, &Depth, &one, Factor.data(), &Side, Factor.data(), &Depth, &one,
         static_cast<double *>(result), &Side);
  return nullptr;
}

void leaveByJump(void *result) {
  std::signal(SIGUSR1, [](int) { siglongjmp(beforeProduct, 1); });
  duringProduct = [] { std::raise(SIGUSR1); };
  if (sigsetjmp(beforeProduct, 1) == 0)
    multiply(result);
}

void leaveByException(void *result) {
  duringProduct = [] { throw 1; };
  try {
    multiply(result);
  } catch (int thrown) {
    EXPECT(thrown == 1);
  }
}

void leaveByCancellation(void *result) {
  duringProduct = [] {
    pthread_cancel(pthread_self());
    pthread_testcancel();
  };
  pthread_t thread{};
  void *ending = nullptr;
  EXPECT(pthread_create(&thread, nullptr, multiply, result) == 0);
  EXPECT(pthread_join(thread, &ending) == 0);
  EXPECT(ending == PTHREAD_CANCELED);
}

} // namespace

int main(int, char **arguments) {
  void *result = std::calloc(Bytes, 1);
  const std::string_view way = arguments[1];
  if (way == "jump")
    leaveByJump(result);
  else if (way == "throw")
    leaveByException(result);
  else
    leaveByCancellation(result);

  duringProduct = [] {};
  multiply(result);
  fillPattern(result, Bytes, 1);
  for (int pass = 0; pass < 8; ++pass)
    EXPECT(holdsPattern(result, Bytes, 1));
  std::free(result);
  // The C library would now run any clean-up that had been left in its list.
  pthread_exit(nullptr);
}

#endif
