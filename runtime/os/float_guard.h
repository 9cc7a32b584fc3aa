#pragma once

#include <boost/core/noncopyable.hpp>
#include <cfenv>
#include <functional>

namespace pagehint::os {

#ifdef __x86_64__
inline constexpr bool IsX86 = true;
#else
inline constexpr bool IsX86 = false;
#endif

/// Whether this thread rounds to nearest, traps nothing, and keeps subnormal numbers where that can
/// be told.
bool hasUsualFloatMode();

/// Keeps the runtime's arithmetic from raising the program's floating-point flags, or meeting its
/// traps and its rounding mode. The C++ library's containers do some too.
class FloatGuard : boost::noncopyable {
public:
#ifdef __x86_64__
  using State = unsigned;
#else
  using State = std::fenv_t;
#endif

  // The compiler moves arithmetic across a change of mode that it can see.
  [[gnu::noinline]] FloatGuard();
  [[gnu::noinline]] ~FloatGuard();

  /// Runs `body` in the program's own state, as this thread's outermost guard found it.
  static void whileLifted(const std::function<void()> &body);
  /// How many guards this thread has. A jump past some of them must put that back.
  static unsigned depth();
  static void setDepth(unsigned depth);

private:
  State saved_;
};

} // namespace pagehint::os
