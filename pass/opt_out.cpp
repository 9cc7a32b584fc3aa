#include "opt_out.h"

#include "analysis/effects.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>
#include <llvm/Support/CommandLine.h>
#include <llvm/Transforms/Utils/LoopUtils.h>
#include <pagehint/pagehint.h>

using namespace llvm;

namespace pagehint {
namespace {

cl::opt<bool> discards("pagehint-discard", cl::init(true),
                       cl::desc("Let the runtime drop contents that are proved to be dead"));
cl::opt<bool> reorders("pagehint-reorder", cl::init(true),
                       cl::desc("Let the runtime run consecutive nests as a wavefront"));

const char *markOf(Feature feature) {
  constexpr std::array Marks{"pagehint.skip", "pagehint.no_discards", "pagehint.no_reordering"};
  return Marks.at(static_cast<size_t>(feature));
}

/// Marks the function, and whatever in it may be inlined into another.
void turnOff(Feature feature, Function &function, FunctionAnalysisManager &analyses) {
  function.addFnAttr(markOf(feature));
  for (Loop *loop : analyses.getResult<LoopAnalysis>(function).getLoopsInPreorder())
    addStringMetadataToLoop(loop, markOf(feature), 1);
  for (Instruction &instruction : instructions(function))
    if (isa<MemIntrinsic>(instruction) || knownCallOf(instruction) == KnownCall::Assignment)
      cast<CallBase>(instruction).addFnAttr(Attribute::get(function.getContext(), markOf(feature)));
}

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
      addStringMetadataToLoop(loop, markOf(Feature::Hints), 1);
      for (BasicBlock *block : loop->blocks())
        addOutlinedRegions(*block, functions);
    }
    call->eraseFromParent();
  }
  for (size_t index = 0; index < functions.size(); ++index) { // NOLINT(modernize-loop-convert)
    Function *function = functions[index];
    for (BasicBlock &block : *function)
      addOutlinedRegions(block, functions);
    turnOff(Feature::Hints, *function, perFunction);
  }
  return functions.empty() && inLoops.empty() ? PreservedAnalyses::all()
                                              : PreservedAnalyses::none();
}

PreservedAnalyses MarkOptionsPass::run(Module &module, ModuleAnalysisManager &analyses) {
  FunctionAnalysisManager &perFunction =
      analyses.getResult<FunctionAnalysisManagerModuleProxy>(module).getManager();
  for (Function &function : module)
    for (const auto &[feature, isOn] : {std::pair(Feature::Discards, discards.getValue()),
                                        std::pair(Feature::Reordering, reorders.getValue())})
      if (!isOn && !function.isDeclaration())
        turnOff(feature, function, perFunction);
  return PreservedAnalyses::all();
}

bool isTurnedOff(Feature feature, const Instruction &instruction, const Loop *home) {
  const auto *call = dyn_cast<CallBase>(&instruction);
  return any_of(std::array{markOf(Feature::Hints), markOf(feature)}, [&](const char *mark) {
    for (const Loop *loop = home; loop != nullptr; loop = loop->getParentLoop())
      if (getBooleanLoopAttribute(loop, mark) ||
          getIntLoopAttribute(loop, "llvm.loop.pipeline.initiationinterval") ==
              PAGEHINT_SKIP_INTERVAL)
        return true;
    return instruction.getFunction()->hasFnAttribute(mark) ||
           (call != nullptr && call->hasFnAttr(mark));
  });
}

} // namespace pagehint
