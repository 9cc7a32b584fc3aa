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

struct Frame {
  explicit Frame(Function &function) {
    for (Instruction &instruction : instructions(function)) {
      auto *array = dyn_cast<AllocaInst>(&instruction);
      if (array == nullptr || array->getAllocatedType()->isScalableTy())
        continue;
      if (array->isStaticAlloca())
        fixedBytes += array->getAllocationSize(function.getDataLayout())
                          .value_or(TypeSize::getZero())
                          .getFixedValue();
      else
        dynamic.push_back(array);
    }
  }

  uint64_t fixedBytes = 0;
  SmallVector<AllocaInst *> dynamic;
};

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

bool hasStackArrays(Function &function) {
  const Frame frame(function);
  return frame.fixedBytes >= PAGEHINT_MIN_STACK_BYTES || !frame.dynamic.empty();
}

void announceStackArrays(Function &function) {
  const Frame frame(function);
  function.addFnAttr(StackAttribute);
  gatherLocals(function);
  if (frame.fixedBytes >= PAGEHINT_MIN_STACK_BYTES) {
    IRBuilder<> builder(&*function.front().getFirstNonPHIOrDbgOrAlloca());
    callStackGrown(builder, builder.getInt64(frame.fixedBytes));
  }
  for (AllocaInst *array : frame.dynamic)
    announceDynamic(*array, function.getDataLayout().getTypeAllocSize(array->getAllocatedType()));
}

PreservedAnalyses StackArraysPass::run(Function &function, FunctionAnalysisManager &) {
  if (!hasRuntime(*function.getParent()) || function.isDeclarationForLinker() ||
      function.hasFnAttribute(StackAttribute) || function.hasFnAttribute(Attribute::Naked) ||
      function.isPresplitCoroutine() || !hasStackArrays(function))
    return PreservedAnalyses::all();
  announceStackArrays(function);
  return PreservedAnalyses::none();
}

} // namespace pagehint
