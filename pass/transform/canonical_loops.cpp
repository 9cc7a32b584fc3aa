#include "transform/canonical_loops.h"

#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Transforms/Utils/LoopSimplify.h>
#include <llvm/Transforms/Utils/LoopUtils.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Looks through the phis that only carry a value out of a loop.
Instruction *definitionOf(Value *value) {
  for (auto *phi = dyn_cast<PHINode>(value); phi != nullptr && phi->getNumIncomingValues() == 1;
       phi = dyn_cast<PHINode>(value))
    value = phi->getIncomingValue(0);
  return dyn_cast<Instruction>(value);
}

/// Where a row's body uses i + 1 and may be skipped, redundancy elimination computes the next i on
/// both paths and joins them in a phi. Scalar evolution then sees no counter at all.
bool mergeIdenticalIncoming(PHINode &phi, const DominatorTree &dominators) {
  const Instruction *first = definitionOf(phi.getIncomingValue(0));
  if (phi.getNumIncomingValues() < 2 || !phi.getType()->isIntOrPtrTy() || first == nullptr ||
      !isa<BinaryOperator, CastInst, GetElementPtrInst>(first) || first->isIntDivRem() ||
      phi.getParent()->isEHPad())
    return false;
  const auto isSame = [&](Value *value) {
    const Instruction *other = definitionOf(value);
    return other != nullptr && other->isIdenticalToWhenDefined(first);
  };
  const auto isAvailable = [&](const Value *operand) {
    const auto *definition = dyn_cast<Instruction>(operand);
    return definition == nullptr || dominators.dominates(definition, phi.getParent());
  };
  if (!all_of(phi.incoming_values(), isSame) || !all_of(first->operand_values(), isAvailable))
    return false;

  Instruction *merged = first->clone();
  for (Value *value : phi.incoming_values())
    merged->andIRFlags(definitionOf(value));
  merged->insertBefore(phi.getParent()->getFirstInsertionPt());
  merged->setDebugLoc(phi.getDebugLoc());
  phi.replaceAllUsesWith(merged);
  phi.eraseFromParent();
  return true;
}

} // namespace

bool canonicalizeLoops(const Context &context, AssumptionCache &assumptions) {
  if (context.loops.empty())
    return false;
  bool changed = false;
  for (Loop *loop : SmallVector<Loop *>(context.loops.begin(), context.loops.end()))
    changed |= simplifyLoop(loop, &context.dominators, &context.loops, &context.evolution,
                            &assumptions, nullptr, false);

  bool merged = false;
  for (BasicBlock *block : ReversePostOrderTraversal<Function *>(&context.function)) {
    const Loop *loop = context.loops.getLoopFor(block);
    if (loop != nullptr && !loop->isInnermost() && block != loop->getHeader())
      for (PHINode &phi : make_early_inc_range(block->phis()))
        merged |= mergeIdenticalIncoming(phi, context.dominators);
  }
  if (merged)
    context.evolution.forgetAllLoops();

  for (Loop *loop : context.loops)
    changed |= formLCSSARecursively(*loop, context.dominators, &context.loops, &context.evolution);
  return changed || merged;
}

} // namespace pagehint
