#include "analysis/footprint.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/GetElementPtrTypeIterator.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {
namespace {

void extendBy(Footprint &footprint, const SCEV *step, const SCEV *times,
              ScalarEvolution &evolution) {
  const SCEV *span = evolution.getMulExpr(step, times);
  const SCEV *zero = evolution.getZero(span->getType());
  const bool isUp = evolution.isKnownNonNegative(step);
  const bool isDown = evolution.isKnownNegative(step);
  if (!isDown)
    footprint.high =
        evolution.getAddExpr(footprint.high, isUp ? span : evolution.getSMaxExpr(span, zero));
  if (!isUp)
    footprint.low =
        evolution.getAddExpr(footprint.low, isDown ? span : evolution.getSMinExpr(span, zero));
}

/// A vector loop's step says nothing of how far apart its elements are, if it leaves no gaps.
const SCEV *distanceOfElements(const Access &access, const Access::Repetition &repetition,
                               ScalarEvolution &evolution) {
  const SCEV *distance = evolution.getAbsExpr(repetition.step, false);
  const Reference &reference = *access.references.front();
  if (&repetition != access.repetitions.begin() || isa<MemIntrinsic>(reference.access) ||
      !evolution.isKnownPredicate(ICmpInst::ICMP_ULE, distance, access.bytes))
    return distance;
  Type *element =
      (reference.isWrite ? reference.access->getOperand(0) : reference.access)->getType();
  return evolution.getUMinExpr(
      distance, evolution.getStoreSizeOfExpr(distance->getType(), element->getScalarType()));
}

const SCEV *declaredRow(const Reference &reference, const Loop &loop, const SCEV *step,
                        ScalarEvolution &evolution) {
  const DataLayout &layout = reference.access->getDataLayout();
  for (const auto *address = dyn_cast<GEPOperator>(reference.pointer); address != nullptr;
       address = dyn_cast<GEPOperator>(address->getPointerOperand())) {
    for (auto index = gep_type_begin(address); index != gep_type_end(address); ++index) {
      if (index.isStruct() || !index.getIndexedType()->isArrayTy() ||
          index.getIndexedType()->isScalableTy())
        continue;
      const SCEV *rowBytes =
          evolution.getConstant(step->getType(), index.getSequentialElementStride(layout));
      const auto *row = dyn_cast<SCEVAddRecExpr>(evolution.getMulExpr(
          rowBytes, widen(evolution.getSCEV(index.getOperand()), evolution, true)));
      if (row != nullptr && row->getLoop() == &loop && row->getStepRecurrence(evolution) == step)
        return row->getStart();
    }
  }
  return nullptr;
}

} // namespace

std::optional<Footprint> footprintOf(const Access &access, const Loop &loop,
                                     const Description &description) {
  const Context &context = description.context();
  ScalarEvolution &evolution = context.evolution;
  const Access::Repetition *own = access.in(&loop);
  if (own == nullptr || access.base == nullptr)
    return std::nullopt;
  Footprint footprint{.base = access.base,
                      .low = access.offset,
                      .high = evolution.getAddExpr(access.offset, access.bytes),
                      .step = own->step,
                      .copies = own->copies,
                      .spacing = evolution.getZero(own->step->getType()),
                      .declaredRow =
                          declaredRow(*access.references.front(), loop, own->step, evolution)};
  bool hasUnknownLength = false;
  for (const Access::Repetition &inner : drop_end(access.repetitions)) {
    const SCEV *distance = distanceOfElements(access, inner, evolution);
    footprint.spacing = evolution.getUMaxExpr(footprint.spacing, distance);
    if (const auto *constant = dyn_cast<SCEVConstant>(distance);
        constant != nullptr && footprint.largestInnerStep)
      footprint.largestInnerStep =
          std::max(*footprint.largestInnerStep, constant->getAPInt().getZExtValue());
    else
      footprint.largestInnerStep.reset();
    if (inner.times != nullptr)
      extendBy(footprint, inner.step, inner.times, evolution);
    hasUnknownLength |= inner.times == nullptr;
  }
  // A row of unknown length is taken to end where the next begins.
  if (hasUnknownLength)
    footprint.high = evolution.getAddExpr(
        access.offset, evolution.getSMaxExpr(evolution.getMinusSCEV(footprint.high, access.offset),
                                             evolution.getAbsExpr(own->step, false)));
  // What the loop leaves over lies within one more step.
  if (description.families().leavesSomeOver(loop) && own->copies == 1 &&
      isa<SCEVConstant>(own->step) &&
      cast<SCEVConstant>(own->step)->getAPInt().abs().ult(PageBytes))
    extendBy(footprint, own->step, evolution.getOne(own->step->getType()), evolution);
  return isKnownBefore(footprint.low, loop.getHeader(), context) &&
                 isKnownBefore(footprint.high, loop.getHeader(), context)
             ? std::optional(footprint)
             : std::nullopt;
}

const SCEV *bytesOccupied(const Access &access, const Loop *ignored, ScalarEvolution &evolution) {
  const SCEV *page = evolution.getConstant(access.bytes->getType(), PageBytes);
  const SCEV *span = access.bytes;
  const SCEV *pages = evolution.getUMaxExpr(access.bytes, page);
  for (const Access::Repetition &repetition : access.repetitions) {
    if (repetition.loop == ignored)
      continue;
    if (repetition.times == nullptr)
      return nullptr;
    span = evolution.getAddExpr(
        span, evolution.getMulExpr(evolution.getAbsExpr(repetition.step, false), repetition.times));
    pages = evolution.getAddExpr(pages, evolution.getMulExpr(pages, repetition.times));
  }
  // A column spans the whole array, but occupies only a page of each row.
  return evolution.getUMinExpr(span, pages);
}

} // namespace pagehint
