#include "reorder/loop_control.h"

#include "analysis/estimates.h"
#include "analysis/exact_access.h"

#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace pagehint {

const SCEV *iterationsOf(const Loop &loop, const Loop &root, const Context &context) {
  ScalarEvolution &evolution = context.evolution;
  Type *word = Type::getInt64Ty(context.function.getContext());
  const SCEV *backedges = evolution.getBackedgeTakenCount(&loop);
  if (isa<SCEVCouldNotCompute>(backedges) || evolution.getTypeSizeInBits(backedges->getType()) > 64)
    return nullptr;
  backedges = evolution.getNoopOrZeroExtend(withSafeDivisions(backedges, evolution), word);
  return isKnownOnEntry(backedges, root, context)
             ? evolution.getAddExpr(backedges, evolution.getOne(word))
             : nullptr;
}

const SCEV *counterStep(PHINode &phi, const Loop &root, const Context &context) {
  const auto *counter = phi.getType()->isIntOrPtrTy()
                            ? dyn_cast<SCEVAddRecExpr>(context.evolution.getSCEV(&phi))
                            : nullptr;
  return counter != nullptr && counter->getLoop()->getHeader() == phi.getParent() &&
                 counter->isAffine() && isKnownOnEntry(counter->getOperand(1), root, context)
             ? counter->getOperand(1)
             : nullptr;
}

PHINode *addCounter(BasicBlock &header, BasicBlock &preheader, BasicBlock &latch, Value *start,
                    int64_t step) {
  PHINode *counter = IRBuilder<>(&header, header.begin()).CreatePHI(start->getType(), 2);
  IRBuilder<> builder(latch.getTerminator());
  counter->addIncoming(start, &preheader);
  counter->addIncoming(builder.CreateAdd(counter, builder.getInt64(step)), &latch);
  return counter;
}

void skipIterations(PHINode &counter, BasicBlock &preheader, Value *count, Value *step,
                    IRBuilder<> &builder) {
  Value *start = counter.getIncomingValueForBlock(&preheader);
  Value *travel = builder.CreateMul(builder.CreateZExtOrTrunc(count, step->getType()), step);
  counter.setIncomingValueForBlock(&preheader, counter.getType()->isPointerTy()
                                                   ? builder.CreatePtrAdd(start, travel)
                                                   : builder.CreateAdd(start, travel));
}

void setTripCount(BasicBlock &header, BasicBlock &preheader, BasicBlock &latch, BasicBlock &exit,
                  Value *count) {
  Value *left = addCounter(header, preheader, latch, count, -1)->getIncomingValueForBlock(&latch);
  Value *isDone = IRBuilder<>(latch.getTerminator()).CreateIsNull(left);
  ReplaceInstWithInst(latch.getTerminator(), BranchInst::Create(&exit, &header, isDone));
}

} // namespace pagehint
