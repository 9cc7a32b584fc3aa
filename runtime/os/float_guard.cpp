#include "os/float_guard.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace pagehint::os {
namespace {

using FloatState = FloatGuard::State;

#ifdef __x86_64__

// <cfenv> would also save the x87 unit, which is slow, and which the runtime does not use.
FloatState presentFloatState() { return _mm_getcsr(); }

void setFloatState(FloatState state) {
  if (_mm_getcsr() != state)
    _mm_setcsr(state);
}

void setUsualFloatMode(FloatState present) {
  if (const FloatState usual = _MM_MASK_MASK | (present & _MM_EXCEPT_MASK); usual != present)
    _mm_setcsr(usual);
}

#else

FloatState presentFloatState() {
  FloatState state{};
  std::fegetenv(&state);
  return state;
}

void setFloatState(const FloatState &state) { std::fesetenv(&state); }
void setUsualFloatMode(const FloatState &) { std::fesetenv(FE_DFL_ENV); }

#endif

[[gnu::tls_model("initial-exec")]] thread_local unsigned floatGuardDepth = 0;
[[gnu::tls_model("initial-exec")]] thread_local FloatState programsFloatState{};

} // namespace

bool hasUsualFloatMode() {
#ifdef __x86_64__
  return (presentFloatState() & ~_MM_EXCEPT_MASK) == _MM_MASK_MASK;
#else
  return std::fegetround() == FE_TONEAREST && fegetexcept() <= 0;
#endif
}

FloatGuard::FloatGuard() : saved_(presentFloatState()) {
  if (floatGuardDepth++ == 0)
    programsFloatState = saved_;
  setUsualFloatMode(saved_);
}

FloatGuard::~FloatGuard() {
  --floatGuardDepth;
  setFloatState(saved_);
}

void FloatGuard::whileLifted(const std::function<void()> &body) {
  const FloatGuard restored;
  setFloatState(programsFloatState);
  body();
}

unsigned FloatGuard::depth() { return floatGuardDepth; }

void FloatGuard::setDepth(unsigned depth) { floatGuardDepth = depth; }

} // namespace pagehint::os
