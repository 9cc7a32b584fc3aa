#include "analysis/footprint.h"

#include "llvm_adapter.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/GetElementPtrTypeIterator.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Beyond this, computing a hint's operands costs more than the hint can be worth.
constexpr unsigned LargestExpression = 256;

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
    return count != nullptr && !isa<SCEVCouldNotCompute>(count) &&
           count->getType()->isIntegerTy() && count->getType()->getIntegerBitWidth() <= 64 &&
           canComputeBefore(count, loop);
  };

  // This one controls the loop, so nothing may be assumed in widening it.
  const SCEV *exact = withSafeDivisions(evolution_.getBackedgeTakenCount(loop), evolution_);
  const BasicBlock *latch = loop->getLoopLatch();
  if (isUsable(exact) && loop->getExitingBlock() == latch &&
      isa<BranchInst>(latch->getTerminator()))
    return TripCount{evolution_.getNoopOrZeroExtend(exact, Type::getInt64Ty(latch->getContext())),
                     true};

  const SCEV *bound =
      withSafeDivisions(evolution_.getSymbolicMaxBackedgeTakenCount(loop), evolution_);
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
const SCEV *Footprints::estimateFromTest(const Loop *loop, const BasicBlock *exiting) {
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
    return isa<SCEVCouldNotCompute>(value)
               ? value
               : widen(withSafeDivisions(value, evolution_), evolution_, !test->isUnsigned());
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

std::optional<Footprints::Reach> Footprints::reachWithin(const Reference &reference,
                                                         const Loop *loop) {
  Type *type = reference.offset->getType();
  const SCEV *zero = evolution_.getZero(type);
  Reach reach{.start = steadyLoads_.assumeIn(reference.offset, loop),
              .below = zero,
              .above = largestWithin(reference.bytes, reference.home, loop),
              .accesses = evolution_.getOne(type),
              .spacing = zero,
              .isKnown = true};
  if (reach.above == nullptr)
    return std::nullopt;

  for (const auto *recurrence = dyn_cast<SCEVAddRecExpr>(reach.start);
       recurrence != nullptr && recurrence->getLoop() != loop &&
       loop->contains(recurrence->getLoop());
       recurrence = dyn_cast<SCEVAddRecExpr>(reach.start)) {
    const Loop *inner = recurrence->getLoop();
    const std::optional<TripCount> count = tripCount(inner);
    const SCEV *backedges =
        count ? largestWithin(count->backedges, inner->getParentLoop(), loop) : zero;
    if (backedges == nullptr || !recurrence->isAffine())
      return std::nullopt;
    reach.isKnown &= count.has_value();
    reach.start = recurrence->getStart();
    reach.accesses = evolution_.getMulExpr(
        reach.accesses, evolution_.getAddExpr(backedges, evolution_.getOne(type)));

    const SCEV *step = recurrence->getStepRecurrence(evolution_);
    if (const auto *constant = dyn_cast<SCEVConstant>(step);
        constant != nullptr && reach.largestStep)
      reach.largestStep = std::max(*reach.largestStep, constant->getAPInt().abs().getZExtValue());
    else
      reach.largestStep.reset();
    reach.spacing = evolution_.getUMaxExpr(reach.spacing, evolution_.getAbsExpr(step, false));
    const SCEV *span = evolution_.getMulExpr(step, backedges);
    if (evolution_.isKnownNonNegative(step)) {
      reach.above = evolution_.getAddExpr(reach.above, span);
    } else if (evolution_.isKnownNegative(step)) {
      reach.below = evolution_.getAddExpr(reach.below, span);
    } else {
      reach.above = evolution_.getAddExpr(reach.above, evolution_.getSMaxExpr(span, zero));
      reach.below = evolution_.getAddExpr(reach.below, evolution_.getSMinExpr(span, zero));
    }
  }
  return reach;
}

std::optional<Footprint> Footprints::of(const Reference &reference, const Loop *loop) {
  const std::optional<Reach> reach = reachWithin(reference, loop);
  const auto *recurrence = reach ? dyn_cast<SCEVAddRecExpr>(reach->start) : nullptr;
  if (!reach || recurrence == nullptr || recurrence->getLoop() != loop || !recurrence->isAffine())
    return std::nullopt;

  const SCEV *step = recurrence->getStepRecurrence(evolution_);
  // A row of unknown length is taken to end where the next begins.
  const SCEV *above =
      reach->isKnown ? reach->above
                     : evolution_.getSMaxExpr(reach->above, evolution_.getAbsExpr(step, false));
  const Footprint footprint{baseBefore(reference, loop),
                            evolution_.getAddExpr(recurrence->getStart(), reach->below),
                            evolution_.getAddExpr(recurrence->getStart(), above),
                            step,
                            reach->largestStep,
                            reach->spacing,
                            declaredRow(reference, loop, step)};
  for (const SCEV *value : {footprint.base, footprint.low, footprint.high, footprint.step})
    if (value == nullptr || !canComputeBefore(value, loop))
      return std::nullopt;
  return footprint;
}

const SCEV *Footprints::declaredRow(const Reference &reference, const Loop *loop,
                                    const SCEV *step) {
  const DataLayout &layout = context_.function.getDataLayout();
  for (const auto *address = dyn_cast<GEPOperator>(reference.pointer); address != nullptr;
       address = dyn_cast<GEPOperator>(address->getPointerOperand())) {
    for (auto index = gep_type_begin(address); index != gep_type_end(address); ++index) {
      if (index.isStruct() || !index.getIndexedType()->isArrayTy() ||
          index.getIndexedType()->isScalableTy())
        continue;
      const SCEV *rowBytes =
          evolution_.getConstant(step->getType(), index.getSequentialElementStride(layout));
      const auto *row = dyn_cast<SCEVAddRecExpr>(evolution_.getMulExpr(
          rowBytes, widen(evolution_.getSCEV(index.getOperand()), evolution_, true)));
      if (row != nullptr && row->getLoop() == loop && row->getStepRecurrence(evolution_) == step)
        return row->getStart();
    }
  }
  return nullptr;
}

const SCEV *Footprints::bytesPerIteration(const Reference &reference, const Loop *loop) {
  const std::optional<Reach> reach = reachWithin(reference, loop);
  if (!reach || !reach->isKnown)
    return nullptr;
  const SCEV *span = evolution_.getMinusSCEV(reach->above, reach->below);
  if (isa<MemIntrinsic>(reference.access))
    return span;
  // A column spans the whole array, but occupies only a page of each row.
  return evolution_.getUMinExpr(
      span,
      evolution_.getMulExpr(reach->accesses, evolution_.getConstant(span->getType(), PageBytes)));
}

const SCEV *Footprints::baseBefore(const Reference &reference, const Loop *loop) {
  const SCEV *base = steadyLoads_.assumeIn(reference.base, loop);
  return canComputeBefore(base, loop) ? base : nullptr;
}

/// The larger of a count's values in the first and in the last iteration of some loops, which
/// covers triangles and tiles. Null if it changes in some other way.
const SCEV *Footprints::largestWithin(const SCEV *value, const Loop *innermost,
                                      const Loop *outermost) {
  value = steadyLoads_.assumeIn(value, outermost);
  if (evolution_.isLoopInvariant(value, outermost))
    return value;
  const SCEV *zero = evolution_.getZero(value->getType());
  const SCEV *first = widen(value, evolution_);
  const SCEV *last = first;
  for (const Loop *loop = innermost; outermost->contains(loop); loop = loop->getParentLoop()) {
    const std::optional<TripCount> count = tripCount(loop);
    const SCEV *backedges = count ? steadyLoads_.assumeIn(count->backedges, outermost) : zero;
    first = atIteration(first, loop, zero, evolution_);
    last = atIteration(last, loop, widen(backedges, evolution_), evolution_);
  }
  const SCEV *largest = evolution_.getSMaxExpr(first, last);
  return evolution_.isLoopInvariant(largest, outermost) ? largest : nullptr;
}

bool canComputeBefore(const SCEV *value, const Loop *loop, ScalarEvolution &evolution) {
  if (isa<SCEVConstant>(value))
    return true;
  const auto isOfAnotherNest = [&](const SCEV *part) {
    const auto *recurrence = dyn_cast<SCEVAddRecExpr>(part);
    return recurrence != nullptr && !recurrence->getLoop()->contains(loop);
  };
  const SCEVExpander expander = makeExpander(evolution);
  return value->getExpressionSize() <= LargestExpression &&
         evolution.isLoopInvariant(value, loop) && !SCEVExprContains(value, isOfAnotherNest) &&
         expander.isSafeToExpandAt(value, loop->getLoopPreheader()->getTerminator());
}

} // namespace pagehint
