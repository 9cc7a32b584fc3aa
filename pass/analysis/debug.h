// LLVM_DEBUG and STATISTIC, for an LLVM that was built without them, as distributions' are. That
// has neither -debug-only nor -stats, so -pagehint-debug stands for both.
#pragma once

#include <llvm/ADT/Statistic.h>
#include <llvm/Support/CommandLine.h>
#include <llvm/Support/Debug.h>

namespace pagehint {

extern llvm::cl::opt<bool> printsDebugOutput;

} // namespace pagehint

#undef LLVM_DEBUG
#define LLVM_DEBUG(...)                                                                            \
  do {                                                                                             \
    if (pagehint::printsDebugOutput) {                                                             \
      __VA_ARGS__;                                                                                 \
    }                                                                                              \
  } while (false)

#undef STATISTIC
#define STATISTIC(name, description)                                                               \
  namespace {                                                                                      \
  llvm::TrackingStatistic name("pagehint", #name,                                                  \
                               description); /* NOLINT(bugprone-macro-parentheses) */              \
  }                                                                                                \
  static_assert(true)
