#include "analysis/loop_legality.h"

#include "analysis/deferral.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {
namespace {

bool testsCounter(Value *condition, const Loop &loop, ScalarEvolution &evolution, int depth = 2) {
  auto *test = dyn_cast<Instruction>(condition);
  if (test == nullptr || depth < 0 || !isa<ICmpInst, SelectInst, BinaryOperator>(test))
    return false;
  return any_of(test->operand_values(), [&](Value *operand) {
    if (!isa<ICmpInst>(test))
      return testsCounter(operand, loop, evolution, depth - 1);
    const auto *counter = evolution.isSCEVable(operand->getType())
                              ? dyn_cast<SCEVAddRecExpr>(evolution.getSCEV(operand))
                              : nullptr;
    return counter != nullptr && counter->getLoop() == &loop;
  });
}

} // namespace

bool canCutIntoStrips(const Loop &loop) {
  return loop.isLoopSimplifyForm() && !loop.getHeader()->isEHPad() &&
         isa<BranchInst, SwitchInst>(loop.getLoopLatch()->getTerminator()) &&
         !anyInstruction(loop, [](const Instruction &instruction) {
           const auto *call = dyn_cast<CallBase>(&instruction);
           return call != nullptr &&
                  (call->isConvergent() || call->hasFnAttr(Attribute::ReturnsTwice));
         });
}

bool isTimeStepLoop(const Loop &loop) {
  return !loop.isInnermost() && anyInstruction(loop, [](const Instruction &instruction) {
    const auto *call = dyn_cast<CallBase>(&instruction);
    return call != nullptr && !isa<IntrinsicInst>(call) && !isDeferral(*call) &&
           !call->onlyReadsMemory() && !call->onlyWritesMemory() && !call->doesNotReturn();
  });
}

bool isGuardedByCounter(const Instruction &access, const Loop &loop, const Context &context) {
  const Loop *home = context.loops.getLoopFor(access.getParent());
  for (const DomTreeNode *node = context.dominators.getNode(access.getParent());
       node->getBlock() != loop.getHeader(); node = node->getIDom()) {
    const BasicBlock *block = node->getBlock();
    const BasicBlock *before = block->getSinglePredecessor();
    const auto *branch =
        before != nullptr ? dyn_cast<BranchInst>(before->getTerminator()) : nullptr;
    const BasicBlock *next = block->getSingleSuccessor();
    const bool entersInnerLoop =
        home != &loop && next != nullptr && context.loops.isLoopHeader(next);
    if (branch != nullptr && branch->isConditional() && !entersInnerLoop &&
        context.loops.getLoopFor(before) == &loop &&
        testsCounter(branch->getCondition(), loop, context.evolution))
      return true;
  }
  return false;
}

} // namespace pagehint
