#include "transform/canonical_loops.h"

#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Analysis/AssumptionCache.h>
#include <llvm/Analysis/BlockFrequencyInfo.h>
#include <llvm/Transforms/Utils/LoopSimplify.h>

using namespace llvm;

namespace pagehint {
namespace {

using Values = SmallVector<Value *, 2>;

constexpr int DeepestExpression = 4;

/// Looks through the phis that only carry a value out of a loop.
Values definitionsOf(Values values) {
  for (Value *&value : values)
    while (isa<PHINode>(value) && cast<PHINode>(value)->getNumIncomingValues() == 1)
      value = cast<PHINode>(value)->getIncomingValue(0);
  return values;
}

Values operandsAt(const Values &instructions, unsigned index) {
  Values operands;
  for (Value *instruction : instructions)
    operands.push_back(cast<Instruction>(instruction)->getOperand(index));
  return definitionsOf(operands);
}

/// Whether the values are one expression, which can be computed again at the start of `block`.
bool areOneExpression(const Values &values, const BasicBlock *block,
                      const DominatorTree &dominators, int depth) {
  const auto *first = dyn_cast<Instruction>(values.front());
  if (all_equal(values))
    return first == nullptr || dominators.dominates(first, block);
  const auto isAlike = [&](const Value *value) {
    return isa<Instruction>(value) && cast<Instruction>(value)->isSameOperationAs(first);
  };
  if (depth == 0 || first == nullptr || !isa<BinaryOperator, CastInst, GetElementPtrInst>(first) ||
      first->isIntDivRem() || first->getType()->isFPOrFPVectorTy() || !all_of(values, isAlike))
    return false;
  return all_of(seq(first->getNumOperands()), [&](unsigned index) {
    return areOneExpression(operandsAt(values, index), block, dominators, depth - 1);
  });
}

Value *computeOnce(const Values &values, Instruction *before) {
  if (all_equal(values))
    return values.front();
  Instruction *merged = cast<Instruction>(values.front())->clone();
  for (Use &operand : merged->operands())
    operand = computeOnce(operandsAt(values, operand.getOperandNo()), before);
  for (const Value *value : values)
    merged->andIRFlags(value);
  merged->insertBefore(before->getIterator());
  merged->dropLocation();
  return merged;
}

/// Where a row's body uses i + 1 and may be skipped, redundancy elimination computes the next i on
/// both paths and joins them in a phi. Scalar evolution then sees no counter at all.
bool mergeIdenticalIncoming(PHINode &phi, const DominatorTree &dominators) {
  BasicBlock *block = phi.getParent();
  const Values incoming = definitionsOf(Values(phi.incoming_values()));
  if (incoming.size() < 2 || !phi.getType()->isIntOrPtrTy() || block->isEHPad() ||
      !areOneExpression(incoming, block, dominators, DeepestExpression))
    return false;
  phi.replaceAllUsesWith(computeOnce(incoming, &*block->getFirstInsertionPt()));
  phi.eraseFromParent();
  return true;
}

/// An unrolled loop counts in steps until it hits its bound, and nothing in it says that the bound
/// is a whole number of steps away. If it were not, the loop would never end.
bool takeToEnd(Loop &loop) {
  const auto *branch = loop.getLoopLatch() != nullptr
                           ? dyn_cast<BranchInst>(loop.getLoopLatch()->getTerminator())
                           : nullptr;
  const auto *test = branch != nullptr && branch->isConditional()
                         ? dyn_cast<ICmpInst>(branch->getCondition())
                         : nullptr;
  if (test == nullptr || !test->isEquality() || isMustProgress(&loop))
    return false;
  LLVMContext &context = branch->getContext();
  loop.setLoopID(makePostTransformationMetadata(
      context, loop.getLoopID(), {},
      MDNode::get(context, MDString::get(context, "llvm.loop.mustprogress"))));
  return true;
}

} // namespace

bool canonicalizeLoops(const Context &context) {
  if (context.loops.empty())
    return false;
  AssumptionCache &assumptions = context.analyses.getResult<AssumptionAnalysis>(context.function);
  bool changed = false;
  for (Loop *loop : SmallVector<Loop *>(context.loops.begin(), context.loops.end()))
    changed |= simplifyLoop(loop, &context.dominators, &context.loops, &context.evolution,
                            &assumptions, nullptr, false);

  bool isRewritten = false;
  for (BasicBlock *block : ReversePostOrderTraversal<Function *>(&context.function)) {
    const Loop *loop = context.loops.getLoopFor(block);
    if (loop != nullptr && !loop->isInnermost() && block != loop->getHeader())
      for (PHINode &phi : make_early_inc_range(block->phis()))
        isRewritten |= mergeIdenticalIncoming(phi, context.dominators);
  }
  for (Loop *loop : context.loops.getLoopsInPreorder())
    isRewritten |= takeToEnd(*loop);
  if (isRewritten)
    context.evolution.forgetAllLoops();

  changed |= isRewritten;
  // Analyses of the old control flow must not be used again.
  if (changed) {
    PreservedAnalyses kept;
    kept.preserve<LoopAnalysis>();
    kept.preserve<DominatorTreeAnalysis>();
    kept.preserve<ScalarEvolutionAnalysis>();
    kept.preserve<OptimizationRemarkEmitterAnalysis>();
    kept.preserve<BlockFrequencyAnalysis>();
    context.analyses.invalidate(context.function, kept);
  }
  return changed;
}

} // namespace pagehint
