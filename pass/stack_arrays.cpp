#include "stack_arrays.h"

#include "analysis/rounding.h"
#include "page_hint_pass.h"
#include "transform/helpers.h"
#include "transform/runtime_calls.h"

#include <llvm/IR/InstIterator.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

/// The plugin may be loaded by two flags.
constexpr const char *AnnouncedAttribute = "pagehint-stack";

void announceDynamic(AllocaInst &array, uint64_t elementBytes) {
  IRBuilder<> builder(array.getNextNode());
  Value *count = builder.CreateZExtOrTrunc(array.getArraySize(), builder.getInt64Ty());
  Value *bytes = builder.CreateMul(count, builder.getInt64(elementBytes));
  if (maySplitBefore(*builder.GetInsertPoint()))
    continueIfUnlikely(builder,
                       builder.CreateICmpUGE(bytes, builder.getInt64(PAGEHINT_MIN_STACK_BYTES)));
  callStackGrown(builder, bytes);
}

} // namespace

PreservedAnalyses StackArraysPass::run(Function &function, FunctionAnalysisManager &) {
  if (!hasRuntime(*function.getParent()) || function.isDeclarationForLinker() ||
      function.hasFnAttribute(AnnouncedAttribute) || function.hasFnAttribute(Attribute::Naked) ||
      function.isPresplitCoroutine())
    return PreservedAnalyses::all();
  const DataLayout &layout = function.getDataLayout();
  SmallVector<AllocaInst *> fixed;
  SmallVector<AllocaInst *> dynamic;
  for (Instruction &instruction : instructions(function))
    if (auto *array = dyn_cast<AllocaInst>(&instruction);
        array != nullptr && !array->getAllocatedType()->isScalableTy())
      (array->isStaticAlloca() ? fixed : dynamic).push_back(array);
  uint64_t frameBytes = 0;
  for (const AllocaInst *array : fixed)
    frameBytes += array->getAllocationSize(layout).value_or(TypeSize::getZero()).getFixedValue();
  if (dynamic.empty() && frameBytes < PAGEHINT_MIN_STACK_BYTES)
    return PreservedAnalyses::all();

  function.addFnAttr(AnnouncedAttribute);
  gatherLocals(function);
  if (frameBytes >= PAGEHINT_MIN_STACK_BYTES) {
    IRBuilder<> builder(&*function.front().getFirstNonPHIOrDbgOrAlloca());
    callStackGrown(builder, builder.getInt64(frameBytes));
  }
  for (AllocaInst *array : dynamic)
    announceDynamic(*array, layout.getTypeAllocSize(array->getAllocatedType()));
  return PreservedAnalyses::none();
}

} // namespace pagehint
