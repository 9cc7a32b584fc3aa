#include "float_flags.h"

#include "page_hint_pass.h"
#include "transform/helpers.h"

#include <llvm/IR/Module.h>

using namespace llvm;

namespace pagehint {

PreservedAnalyses FloatFlagsPass::run(Module &module, ModuleAnalysisManager &) {
  // Newer versions of flang put a prefix before the C library's names.
  constexpr std::array Readers{"fetestexcept", "fegetexceptflag", "fegetenv", ".stmxcsr"};
  const auto testsFlags = [&](const Function &function) {
    return !function.use_empty() &&
           any_of(Readers, [&](StringRef name) { return function.getName().ends_with(name); });
  };
  if (!hasRuntime(module) || none_of(module, testsFlags))
    return PreservedAnalyses::all();
  callWhenLoaded(module, "pagehint_tests_float_flags");
  return PreservedAnalyses::none();
}

} // namespace pagehint
