#include "static_data.h"

#include "page_hint_pass.h"

#include <llvm/IR/Module.h>
#include <llvm/Transforms/Utils/ModuleUtils.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {

PreservedAnalyses StaticDataPass::run(Module &module, ModuleAnalysisManager &) {
  constexpr const char *Name = "pagehint_find_static_data";
  // Ahead of the library's own constructors, which may fill the data.
  constexpr int Priority = 1;
  const auto isLarge = [&](const GlobalVariable &variable) {
    return !variable.isDeclaration() && !variable.isConstant() && !variable.isThreadLocal() &&
           module.getDataLayout().getTypeAllocSize(variable.getValueType()) >=
               PAGEHINT_MIN_PAGED_BYTES;
  };
  const bool mayBeLibrary =
      module.getPICLevel() != PICLevel::NotPIC && module.getPIELevel() == PIELevel::Default;
  if (!mayBeLibrary || !hasRuntime(module) || module.getFunction(Name) != nullptr ||
      none_of(module.globals(), isLarge))
    return PreservedAnalyses::all();
  FunctionCallee callee = module.getOrInsertFunction(Name, Type::getVoidTy(module.getContext()));
  appendToGlobalCtors(module, cast<Function>(callee.getCallee()), Priority);
  return PreservedAnalyses::none();
}

} // namespace pagehint
