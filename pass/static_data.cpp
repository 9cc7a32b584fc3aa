#include "static_data.h"

#include "page_hint_pass.h"
#include "transform/helpers.h"

#include <llvm/IR/Module.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {

PreservedAnalyses StaticDataPass::run(Module &module, ModuleAnalysisManager &) {
  const auto isLarge = [&](const GlobalVariable &variable) {
    return !variable.isDeclaration() && !variable.isConstant() && !variable.isThreadLocal() &&
           module.getDataLayout().getTypeAllocSize(variable.getValueType()) >=
               PAGEHINT_MIN_PAGED_BYTES;
  };
  const bool mayBeLibrary =
      module.getPICLevel() != PICLevel::NotPIC && module.getPIELevel() == PIELevel::Default;
  if (!mayBeLibrary || !hasRuntime(module) || none_of(module.globals(), isLarge))
    return PreservedAnalyses::all();
  callWhenLoaded(module, "pagehint_find_static_data");
  return PreservedAnalyses::none();
}

} // namespace pagehint
