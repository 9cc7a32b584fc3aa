#include "opt_out.h"

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>
#include <llvm/Transforms/Utils/LoopUtils.h>
#include <pagehint/pagehint.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr const char *SkipMark = "pagehint.skip";

SmallVector<Function *> skippedFunctions(const Module &module) {
  SmallVector<Function *> functions;
  const GlobalVariable *annotations = module.getNamedGlobal("llvm.global.annotations");
  if (annotations == nullptr || !annotations->hasInitializer())
    return functions;
  // Each is the annotated value, then the text.
  for (const Value *entry : annotations->getInitializer()->operand_values()) {
    auto *function = dyn_cast<Function>(cast<User>(entry)->getOperand(0));
    StringRef text;
    if (function != nullptr && !function->isDeclaration() &&
        getConstantStringInfo(cast<User>(entry)->getOperand(1), text) &&
        text == PAGEHINT_SKIP_ANNOTATION)
      functions.push_back(function);
  }
  return functions;
}

} // namespace

PreservedAnalyses MarkSkippedPass::run(Module &module, ModuleAnalysisManager &analyses) {
  FunctionAnalysisManager &perFunction =
      analyses.getResult<FunctionAnalysisManagerModuleProxy>(module).getManager();
  const SmallVector<Function *> functions = skippedFunctions(module);
  for (Function *function : functions) {
    function->addFnAttr(SkipMark);
    for (Loop *loop : perFunction.getResult<LoopAnalysis>(*function).getLoopsInPreorder())
      addStringMetadataToLoop(loop, SkipMark, 1);
    for (BasicBlock &block : *function)
      for (Instruction &instruction : block)
        if (auto *bulk = dyn_cast<MemIntrinsic>(&instruction))
          bulk->addFnAttr(Attribute::get(module.getContext(), SkipMark));
  }
  return functions.empty() ? PreservedAnalyses::all() : PreservedAnalyses::none();
}

bool isSkipped(const Instruction &access, const Loop *home) {
  for (const Loop *loop = home; loop != nullptr; loop = loop->getParentLoop())
    if (getBooleanLoopAttribute(loop, SkipMark) ||
        getIntLoopAttribute(loop, "llvm.loop.pipeline.initiationinterval") ==
            PAGEHINT_SKIP_INTERVAL)
      return true;
  const auto *call = dyn_cast<CallBase>(&access);
  return access.getFunction()->hasFnAttribute(SkipMark) ||
         (call != nullptr && call->hasFnAttr(SkipMark));
}

} // namespace pagehint
