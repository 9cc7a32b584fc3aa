#include "transform/strip_mining.h"

#include "transform/helpers.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace pagehint {

StripTest::StripTest(const Loop &loop, const SCEV *backedges, Iterations &iterations,
                     const Context &context)
    : isCounted_(backedges != nullptr) {
  if (isCounted_ && adoptOwnTest(loop, context.evolution))
    return;
  position_ = iterations.of(loop)->getIncomingValueForBlock(loop.getLoopLatch());
  IRBuilder<> builder(loop.getLoopPreheader()->getTerminator());
  end_ = isCounted_ ? builder.CreateAdd(Expander(builder, iterations, context.evolution)(backedges),
                                        builder.getInt64(1))
                    : builder.getInt64(0);
}

bool StripTest::adoptOwnTest(const Loop &loop, ScalarEvolution &evolution) {
  const auto &branch = cast<BranchInst>(*loop.getLoopLatch()->getTerminator());
  const auto *test = dyn_cast<ICmpInst>(branch.getCondition());
  const auto exitsIf =
      loop.contains(branch.getSuccessor(0)) ? ICmpInst::ICMP_NE : ICmpInst::ICMP_EQ;
  if (test == nullptr || test->getPredicate() != exitsIf)
    return false;
  const unsigned moving = loop.isLoopInvariant(test->getOperand(0)) ? 1 : 0;
  const auto *counter = dyn_cast<SCEVAddRecExpr>(evolution.getSCEV(test->getOperand(moving)));
  if (counter == nullptr || counter->getLoop() != &loop || !counter->isAffine() ||
      !isa<SCEVConstant>(counter->getOperand(1)) ||
      !loop.isLoopInvariant(test->getOperand(1 - moving)))
    return false;
  position_ = test->getOperand(moving);
  end_ = test->getOperand(1 - moving);
  step_ = cast<SCEVConstant>(counter->getOperand(1))->getValue();
  return true;
}

Value *StripTest::stopBefore(Value *left, IRBuilder<> &builder) const {
  if (step_ == nullptr)
    return builder.CreateSub(end_, left);
  Value *distance = builder.CreateMul(builder.CreateZExtOrTrunc(left, step_->getType()),
                                      builder.CreateNeg(step_));
  return end_->getType()->isPointerTy() ? builder.CreatePtrAdd(end_, distance)
                                        : builder.CreateAdd(end_, distance);
}

Strips stripMine(const Loop &loop, const StripTest &test, Value *isHinted, Value *firstStop) {
  BasicBlock *header = loop.getHeader();
  BasicBlock *preheader = loop.getLoopPreheader();
  BasicBlock *latch = loop.getLoopLatch();
  Instruction *backedge = latch->getTerminator();
  BasicBlock *following = latch->getNextNode();
  const auto addBlock = [&](const char *name, BasicBlock *before) {
    return BasicBlock::Create(header->getContext(), name, header->getParent(), before);
  };
  BasicBlock *strip = addBlock("pagehint.strip", header);
  BasicBlock *ended = addBlock("pagehint.strip.end", following);
  BasicBlock *between = addBlock("pagehint.steady", following);
  IRBuilder<> builder(strip);
  builder.SetCurrentDebugLocation(backedge->getDebugLoc());

  Strips strips{.latch = latch};
  for (PHINode &phi : header->phis()) {
    PHINode *start = builder.CreatePHI(phi.getType(), 2, phi.getName() + ".start");
    start->addIncoming(phi.getIncomingValueForBlock(preheader), preheader);
    start->addIncoming(phi.getIncomingValueForBlock(latch), between);
    phi.setIncomingValueForBlock(preheader, start);
  }
  strips.stop = builder.CreatePHI(firstStop->getType(), 2, "pagehint.stop");
  strips.stop->addIncoming(firstStop, preheader);
  builder.CreateBr(header);
  header->replacePhiUsesWith(preheader, strip);
  preheader->getTerminator()->replaceSuccessorWith(header, strip);
  builder.SetInsertPoint(between);
  strips.between = builder.CreateBr(strip);

  // The way out of the latch, if it has just one, leads past the end of the last strip.
  BasicBlock *left = nullptr;
  BasicBlock *after = between;
  if (const auto *branch = dyn_cast<BranchInst>(backedge);
      branch != nullptr && loop.isLoopExiting(latch)) {
    BasicBlock *exit = branch->getSuccessor(branch->getSuccessor(0) == header ? 1 : 0);
    left = addBlock("pagehint.left", ended);
    after = addBlock("pagehint.after", following);
    backedge->replaceSuccessorWith(exit, left);
    exit->replacePhiUsesWith(latch, after);
    builder.SetInsertPoint(after);
    builder.CreateBr(exit);
    builder.SetInsertPoint(left);
    builder.CreateCondBr(isHinted, ended, after, unlikely(header->getContext()));
  }

  builder.SetInsertPoint(backedge);
  Value *isAtStop = builder.CreateICmpEQ(test.position(), strips.stop);
  if (test.isCounted()) {
    auto &branch = cast<BranchInst>(*backedge);
    if (branch.getSuccessor(0) == header)
      branch.swapSuccessors();
    branch.setCondition(isAtStop);
    builder.SetInsertPoint(ended);
  } else {
    BasicBlock *check = addBlock("pagehint.strip.check", latch->getNextNode());
    strips.latch = check;
    backedge->replaceSuccessorWith(header, check);
    for (PHINode &phi : header->phis()) {
      Value *next = phi.getIncomingValueForBlock(latch);
      phi.removeIncomingValueIf(
          [&](unsigned index) { return phi.getIncomingBlock(index) == latch; }, false);
      phi.addIncoming(next, check);
    }
    builder.SetInsertPoint(check);
    builder.CreateCondBr(isAtStop, ended, header, unlikely(header->getContext()))
        ->setMetadata(LLVMContext::MD_loop, backedge->getMetadata(LLVMContext::MD_loop));
    backedge->setMetadata(LLVMContext::MD_loop, nullptr);
    builder.SetInsertPoint(ended);
    PHINode *hasEnded = builder.CreatePHI(builder.getInt1Ty(), 2);
    for (BasicBlock *source : predecessors(ended))
      hasEnded->addIncoming(builder.getInt1(source == left), source);
    strips.hasEnded = hasEnded;
    strips.total = test.position();
  }
  strips.afterStrip = builder.CreateCondBr(builder.getTrue(), after, between);
  return strips;
}

} // namespace pagehint
