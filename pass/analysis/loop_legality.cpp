#include "analysis/loop_legality.h"

#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/LoopUtils.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostDuplicatedInstructions = 8000;

template <typename Predicate>
bool anyInstruction(const Loop &loop, Predicate predicate) {
  return any_of(loop.blocks(), [&](const BasicBlock *block) { return any_of(*block, predicate); });
}

} // namespace

bool canDuplicate(const Loop &loop) {
  size_t instructions = 0;
  const auto forbids = [&](const Instruction &instruction) {
    const auto *call = dyn_cast<CallBase>(&instruction);
    instructions += instruction.isDebugOrPseudoInst() ? 0 : 1;
    return instructions > MostDuplicatedInstructions || instruction.getType()->isTokenTy() ||
           isa<CallBrInst>(instruction) || instruction.getParent()->hasAddressTaken() ||
           (call != nullptr && (call->isConvergent() || call->hasFnAttr(Attribute::ReturnsTwice)));
  };
  return loop.isLoopSimplifyForm() && loop.isSafeToClone() && !loop.getHeader()->isEHPad() &&
         !anyInstruction(loop, forbids);
}

bool mayReorderArithmetic(const Loop &loop) {
  const auto isFloatingPoint = [](const PHINode &phi) { return phi.getType()->isFPOrFPVectorTy(); };
  if (!loop.isInnermost() || none_of(loop.getHeader()->phis(), isFloatingPoint))
    return false;
  // A pragma that asks for vectorization also permits reordering.
  if ((hasVectorizeTransformation(&loop) & TM_Enable) != 0)
    return true;
  // A value that is merely loaded one iteration early is no sum.
  return any_of(loop.getHeader()->phis(), [&](const PHINode &phi) {
    const Value *next = phi.getIncomingValueForBlock(loop.getLoopLatch());
    if (!isFloatingPoint(phi) || isa<LoadInst>(next) ||
        (isa<PHINode>(next) && cast<PHINode>(next)->getParent() == loop.getHeader()))
      return false;
    return anyInstruction(loop, [](const Instruction &instruction) {
      return isa<FPMathOperator>(instruction) && instruction.hasAllowReassoc();
    });
  });
}

bool isTimeStepLoop(const Loop &loop) {
  return !loop.isInnermost() && anyInstruction(loop, [](const Instruction &instruction) {
    const auto *call = dyn_cast<CallBase>(&instruction);
    return call != nullptr && !isa<IntrinsicInst>(call) && !call->onlyReadsMemory() &&
           !call->onlyWritesMemory() && !call->doesNotReturn();
  });
}

} // namespace pagehint
