// `next::read` is the function that the runtime's own `read` hides, and so on.
#pragma once

#include "os/modules.h"

#include <atomic>
#include <csignal>
#include <cstdio>
#include <fcntl.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/sem.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

/// Ends a program whose buffer is smaller than it has said.
// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" [[noreturn]] void __chk_fail();

namespace pagehint::next {

/// Another library's constructor may call it before the runtime's has looked it up.
template <typename Type>
class Function {
public:
  constexpr explicit Function(const char *name) : name_(name) {}

  /// Null if no library has it.
  Type *get() {
    Type *function = function_.load(std::memory_order_relaxed);
    if (function == nullptr) [[unlikely]]
      function_.store(function = os::hiddenFunction<Type>(name_), std::memory_order_relaxed);
    return function;
  }

  auto operator()(auto... arguments) { return get()(arguments...); }

private:
  const char *name_;
  std::atomic<Type *> function_ = nullptr;
};

// NOLINTBEGIN(readability-identifier-naming,bugprone-macro-parentheses)
#define NEXT(name) inline constinit Function<decltype(::name)> name(#name);
#include "entry/next_functions.def"
#undef NEXT
// NOLINTEND(readability-identifier-naming,bugprone-macro-parentheses)

/// A signal handler may be the first to call one, and must not enter the loader.
inline void findAll() {
#define NEXT(name) name.get();
#include "entry/next_functions.def"
#undef NEXT
  // The program must not find the loader's complaint about one that is missing.
  dlerror();
}

} // namespace pagehint::next
