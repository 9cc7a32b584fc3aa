#include "analysis/footprint.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Beyond this, computing a hint's operands costs more than the hint can be worth.
constexpr unsigned LargestExpression = 256;

const SCEV *atIteration(const SCEV *value, const Loop *loop, const SCEV *iteration,
                        ScalarEvolution &evolution) {
  LoopToScevMapT iterations{{loop, iteration}};
  return SCEVLoopAddRecRewriter::rewrite(value, iterations, evolution);
}

} // namespace

std::optional<TripCount> Footprints::tripCount(const Loop *loop) {
  const auto known = tripCounts_.find(loop);
  if (known != tripCounts_.end())
    return known->second;
  return tripCounts_[loop] = findTripCount(loop);
}

std::optional<TripCount> Footprints::findTripCount(const Loop *loop) {
  if (!loop->isLoopSimplifyForm())
    return std::nullopt;
  const auto isUsable = [&](const SCEV *count) {
    return !isa<SCEVCouldNotCompute>(count) && count->getType()->isIntegerTy() &&
           count->getType()->getIntegerBitWidth() <= 64 && canComputeBefore(count, loop);
  };

  // This one controls the loop, so nothing may be assumed in widening it.
  const SCEV *exact = evolution_.getBackedgeTakenCount(loop);
  const BasicBlock *latch = loop->getLoopLatch();
  if (isUsable(exact) && loop->getExitingBlock() == latch &&
      isa<BranchInst>(latch->getTerminator()))
    return TripCount{evolution_.getNoopOrZeroExtend(exact, Type::getInt64Ty(latch->getContext())),
                     true};

  const SCEV *bound = evolution_.getSymbolicMaxBackedgeTakenCount(loop);
  SmallVector<const SCEVPredicate *, 4> assumed;
  if (!isUsable(bound))
    bound = evolution_.getPredicatedBackedgeTakenCount(loop, assumed);
  if (!isUsable(bound))
    return std::nullopt;
  return TripCount{widen(bound, evolution_), false};
}

std::optional<Footprint> Footprints::of(const Reference &reference, const Loop *loop) {
  const Loop *home = context_.loops.getLoopFor(reference.access->getParent());
  const SCEV *zero = evolution_.getZero(reference.offset->getType());
  const SCEV *below = zero;
  const SCEV *above = largestWithin(reference.bytes, home, loop);
  if (above == nullptr)
    return std::nullopt;

  const auto *recurrence = dyn_cast<SCEVAddRecExpr>(reference.offset);
  for (; recurrence != nullptr && recurrence->getLoop() != loop;
       recurrence = dyn_cast<SCEVAddRecExpr>(recurrence->getStart())) {
    const Loop *inner = recurrence->getLoop();
    if (!loop->contains(inner) || !recurrence->isAffine())
      return std::nullopt;
    // A row of unknown length is taken to end before the next begins.
    const std::optional<TripCount> count = tripCount(inner);
    const SCEV *backedges =
        count ? largestWithin(count->backedges, inner->getParentLoop(), loop) : zero;
    if (backedges == nullptr)
      return std::nullopt;
    const SCEV *step = recurrence->getStepRecurrence(evolution_);
    const SCEV *span = evolution_.getMulExpr(step, backedges);
    if (evolution_.isKnownNonNegative(step)) {
      above = evolution_.getAddExpr(above, span);
    } else if (evolution_.isKnownNegative(step)) {
      below = evolution_.getAddExpr(below, span);
    } else {
      above = evolution_.getAddExpr(above, evolution_.getSMaxExpr(span, zero));
      below = evolution_.getAddExpr(below, evolution_.getSMinExpr(span, zero));
    }
  }
  if (recurrence == nullptr || !recurrence->isAffine())
    return std::nullopt;

  const Footprint footprint{evolution_.getAddExpr(recurrence->getStart(), below),
                            evolution_.getAddExpr(recurrence->getStart(), above),
                            recurrence->getStepRecurrence(evolution_)};
  for (const SCEV *value : {reference.base, footprint.low, footprint.high, footprint.step})
    if (!canComputeBefore(value, loop))
      return std::nullopt;
  return footprint;
}

/// The larger of a count's values in the first and in the last iteration of some loops, which
/// covers triangles and tiles. Null if it changes in some other way.
const SCEV *Footprints::largestWithin(const SCEV *value, const Loop *innermost,
                                      const Loop *outermost) {
  if (evolution_.isLoopInvariant(value, outermost))
    return value;
  const SCEV *zero = evolution_.getZero(value->getType());
  const SCEV *first = widen(value, evolution_);
  const SCEV *last = first;
  for (const Loop *loop = innermost; outermost->contains(loop); loop = loop->getParentLoop()) {
    const std::optional<TripCount> count = tripCount(loop);
    first = atIteration(first, loop, zero, evolution_);
    last = atIteration(last, loop, count ? count->backedges : zero, evolution_);
  }
  const SCEV *largest = evolution_.getSMaxExpr(first, last);
  return evolution_.isLoopInvariant(largest, outermost) ? largest : nullptr;
}

bool Footprints::canComputeBefore(const SCEV *value, const Loop *loop) const {
  const auto isOfAnotherNest = [&](const SCEV *part) {
    const auto *recurrence = dyn_cast<SCEVAddRecExpr>(part);
    return recurrence != nullptr && !recurrence->getLoop()->contains(loop);
  };
  const SCEVExpander expander(evolution_, context_.function.getDataLayout(), "");
  return value->getExpressionSize() <= LargestExpression &&
         evolution_.isLoopInvariant(value, loop) && !SCEVExprContains(value, isOfAnotherNest) &&
         expander.isSafeToExpandAt(value, loop->getLoopPreheader()->getTerminator());
}

} // namespace pagehint
