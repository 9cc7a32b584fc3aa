#include "analysis/trip_counts.h"

#include "analysis/scope.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>

using namespace llvm;

namespace pagehint {

std::optional<TripCount> TripCounts::of(const Loop *loop) {
  const auto known = known_.find(loop);
  if (known != known_.end())
    return known->second;
  return known_[loop] = find(loop);
}

std::optional<TripCount> TripCounts::find(const Loop *loop) {
  if (!loop->isLoopSimplifyForm())
    return std::nullopt;
  const auto isUsable = [&](const SCEV *count) {
    return count != nullptr && !isa<SCEVCouldNotCompute>(count) &&
           count->getType()->isIntegerTy() && count->getType()->getIntegerBitWidth() <= 64 &&
           isKnownBefore(count, loop->getHeader(), context_);
  };

  // This one controls the loop, so nothing may be assumed in widening it.
  const SCEV *exact = evolution_.getBackedgeTakenCount(loop);
  const BasicBlock *latch = loop->getLoopLatch();
  if (isUsable(exact) && loop->getExitingBlock() == latch &&
      isa<BranchInst>(latch->getTerminator()))
    return TripCount{evolution_.getNoopOrZeroExtend(exact, Type::getInt64Ty(latch->getContext())),
                     true};

  const SCEV *bound = evolution_.getSymbolicMaxBackedgeTakenCount(loop);
  // A bound that says only that the counter cannot overflow is none.
  if (isa<SCEVConstant>(bound) && cast<SCEVConstant>(bound)->getAPInt().getActiveBits() > 28)
    bound = nullptr;
  // Jump threading may have copied the test into each arm of a condition.
  SmallVector<BasicBlock *> tests{loop->getLoopLatch()};
  loop->getExitingBlocks(tests);
  for (const BasicBlock *exiting : tests)
    if (!isUsable(bound))
      bound = estimateFromTest(loop, exiting);
  if (!isUsable(bound))
    return std::nullopt;
  return TripCount{widen(bound, evolution_), false};
}

/// For a counter that is compared with a bound, where one of them may wrap or be reloaded.
const SCEV *TripCounts::estimateFromTest(const Loop *loop, const BasicBlock *exiting) {
  const auto *branch = dyn_cast<BranchInst>(exiting->getTerminator());
  if (branch == nullptr || !loop->isLoopExiting(exiting))
    return nullptr;
  const auto *test = dyn_cast<ICmpInst>(branch->getCondition());
  if (test == nullptr || !evolution_.isSCEVable(test->getOperand(0)->getType()))
    return nullptr;
  const auto side = [&](unsigned index) {
    const SCEV *value = steadyLoads_.assumeIn(evolution_.getSCEV(test->getOperand(index)), loop);
    if (value->getType()->isPointerTy())
      value = evolution_.getLosslessPtrToIntExpr(value);
    return isa<SCEVCouldNotCompute>(value) ? value : widen(value, evolution_, !test->isUnsigned());
  };
  const SCEV *left = side(0);
  const SCEV *right = side(1);
  if (isa<SCEVCouldNotCompute>(left) || isa<SCEVCouldNotCompute>(right))
    return nullptr;

  // The loop runs until this difference reaches zero, from whichever side it starts.
  const auto *gap = dyn_cast<SCEVAddRecExpr>(evolution_.getMinusSCEV(left, right));
  if (gap == nullptr || gap->getLoop() != loop || !gap->isAffine())
    return nullptr;
  const SCEV *stride = evolution_.getAbsExpr(gap->getStepRecurrence(evolution_), false);
  return evolution_.getUDivExpr(evolution_.getAbsExpr(gap->getStart(), false),
                                evolution_.getUMaxExpr(stride, evolution_.getOne(gap->getType())));
}

/// A main loop is skipped if there are too few iterations, and its count then wraps round. This
/// makes it -1 instead.
const SCEV *TripCounts::orSkipped(const SCEV *backedges) const {
  const SCEV *narrow =
      isa<SCEVZeroExtendExpr>(backedges) ? backedges->operands().front() : backedges;
  const auto *quotient = dyn_cast<SCEVUDivExpr>(narrow);
  if (quotient == nullptr || !isa<SCEVConstant>(quotient->getRHS()))
    return backedges;
  const SCEV *trips = evolution_.getUDivExpr(
      evolution_.getAddExpr(quotient->getLHS(), quotient->getRHS()), quotient->getRHS());
  return evolution_.getAddExpr(evolution_.getNoopOrZeroExtend(trips, backedges->getType()),
                               evolution_.getMinusOne(backedges->getType()));
}

const SCEV *TripCounts::largestWithin(const Loop &inner, const Loop *outermost) {
  const std::optional<TripCount> count = of(&inner);
  return count ? largestWithin(orSkipped(count->backedges), inner.getParentLoop(), outermost)
               : nullptr;
}

const SCEV *TripCounts::largestWithin(const SCEV *value, const Loop *innermost,
                                      const Loop *outermost) {
  value = steadyLoads_.assumeIn(value, outermost);
  if (evolution_.isLoopInvariant(value, outermost))
    return value;
  const SCEV *zero = evolution_.getZero(value->getType());
  const SCEV *first = widen(value, evolution_);
  const SCEV *last = first;
  for (const Loop *loop = innermost; outermost->contains(loop); loop = loop->getParentLoop()) {
    const std::optional<TripCount> count = of(loop);
    const SCEV *backedges =
        count ? steadyLoads_.assumeIn(orSkipped(count->backedges), outermost) : zero;
    first = atIteration(first, loop, zero, evolution_);
    last = atIteration(last, loop, widen(backedges, evolution_), evolution_);
  }
  const SCEV *largest = evolution_.getSMaxExpr(first, last);
  return evolution_.isLoopInvariant(largest, outermost) ? largest : nullptr;
}

} // namespace pagehint
