#include "opt_out.h"

#include <llvm/ADT/SetVector.h>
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

SmallVector<CallInst *> callsOf(const Module &module, StringRef name) {
  SmallVector<CallInst *> calls;
  if (Function *callee = module.getFunction(name))
    for (User *user : callee->users())
      if (auto *call = dyn_cast<CallInst>(user);
          call != nullptr && call->getCalledOperand() == callee)
        calls.push_back(call);
  return calls;
}

/// The front end has moved OpenMP's regions and tasks into functions of their own.
void addOutlinedRegions(BasicBlock &block, SetVector<Function *> &functions) {
  for (Instruction &instruction : block)
    for (Value *operand : instruction.operand_values())
      if (auto *used = dyn_cast<Function>(operand);
          used != nullptr && used->hasLocalLinkage() && used->getName().contains(".omp_"))
        functions.insert(used);
}

} // namespace

PreservedAnalyses MarkSkippedPass::run(Module &module, ModuleAnalysisManager &analyses) {
  FunctionAnalysisManager &perFunction =
      analyses.getResult<FunctionAnalysisManagerModuleProxy>(module).getManager();
  SetVector<Function *> functions;
  for (Function *function : skippedFunctions(module))
    functions.insert(function);
  for (CallInst *call : callsOf(module, "pagehint_skip_routine")) {
    functions.insert(call->getFunction());
    call->eraseFromParent();
  }
  const SmallVector<CallInst *> inLoops = callsOf(module, "pagehint_skip_loop");
  for (CallInst *call : inLoops) {
    const LoopInfo &loops = perFunction.getResult<LoopAnalysis>(*call->getFunction());
    if (Loop *loop = loops.getLoopFor(call->getParent())) {
      addStringMetadataToLoop(loop, SkipMark, 1);
      for (BasicBlock *block : loop->blocks())
        addOutlinedRegions(*block, functions);
    }
    call->eraseFromParent();
  }
  for (size_t index = 0; index < functions.size(); ++index) { // NOLINT(modernize-loop-convert)
    Function *function = functions[index];
    for (BasicBlock &block : *function)
      addOutlinedRegions(block, functions);
    function->addFnAttr(SkipMark);
    for (Loop *loop : perFunction.getResult<LoopAnalysis>(*function).getLoopsInPreorder())
      addStringMetadataToLoop(loop, SkipMark, 1);
    for (BasicBlock &block : *function)
      for (Instruction &instruction : block)
        if (auto *bulk = dyn_cast<MemIntrinsic>(&instruction))
          bulk->addFnAttr(Attribute::get(module.getContext(), SkipMark));
  }
  return functions.empty() && inLoops.empty() ? PreservedAnalyses::all()
                                              : PreservedAnalyses::none();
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
