#include "analysis/exact_access.h"

#include "analysis/footprint.h"

#include <llvm/IR/IntrinsicInst.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

Type *wordOf(ScalarEvolution &evolution) { return Type::getInt64Ty(evolution.getContext()); }

const SCEV *sizeOf(const Reference &reference, ScalarEvolution &evolution) {
  const auto *bulk = dyn_cast<MemIntrinsic>(reference.access);
  return bulk == nullptr ? reference.bytes
                         : evolution.getTruncateOrZeroExtend(evolution.getSCEV(bulk->getLength()),
                                                             wordOf(evolution));
}

} // namespace

bool isKnownOnEntry(const SCEV *value, const Loop &loop, const Context &context) {
  return value != nullptr && !isa<SCEVCouldNotCompute>(value) &&
         canComputeBefore(value, &loop, context.evolution);
}

Access accessOfCall(const Reference &side, ScalarEvolution &evolution) {
  const SCEV *length = evolution.getUnknown(cast<MemIntrinsic>(side.access)->getLength());
  return {.base = evolution.getUnknown(side.pointer),
          .offset = evolution.getZero(wordOf(evolution)),
          .bytes = evolution.getTruncateOrZeroExtend(length, wordOf(evolution))};
}

std::optional<Access> ExactAccesses::exactly(const Reference &reference) const {
  return describe(reference, Count::Exact);
}

std::optional<Access> ExactAccesses::atMost(const Reference &reference) const {
  if (std::optional<Access> access = describe(reference, Count::UpperBound))
    return access;
  // A table is bounded by its index's type.
  const SCEV *address = evolution_.getSCEV(reference.pointer);
  const SCEV *base = evolution_.getPointerBase(address);
  const ConstantRange offsets = evolution_.getSignedRange(evolution_.removePointerBase(address));
  const SCEV *bytes = sizeOf(reference, evolution_);
  if (!isKnown(base) || !isa<SCEVConstant>(bytes) || offsets.isSignWrappedSet() ||
      offsets.isSizeLargerThan(PAGEHINT_MIN_PAGED_BYTES))
    return std::nullopt;
  const SCEV *spread = evolution_.getConstant(offsets.getSignedMax() - offsets.getSignedMin());
  return Access{.base = base,
                .offset = evolution_.getConstant(offsets.getSignedMin()),
                .bytes = evolution_.getAddExpr(spread, bytes)};
}

std::optional<Access> ExactAccesses::describe(const Reference &reference, Count count) const {
  const SCEV *address = withSafeDivisions(evolution_.getSCEV(reference.pointer), evolution_);
  Access access{.base = evolution_.getPointerBase(address), .bytes = sizeOf(reference, evolution_)};
  const std::optional<Linear> offset =
      linearize(evolution_.removePointerBase(address), count, access.conditions);
  if (!offset || !isKnown(access.base) || !isKnown(access.bytes) ||
      offset->start->getType() != wordOf(evolution_) || offset->steps.size() > PAGEHINT_MAX_LOOPS)
    return std::nullopt;
  access.offset = offset->start;
  for (const auto &[loop, step] : offset->steps) {
    const SCEV *times = backedgesOf(*loop, count);
    if (times == nullptr || !loop->contains(reference.access))
      return std::nullopt;
    access.repetitions.push_back({loop, step, times});
  }
  sort(access.repetitions, [](const Access::Repetition &one, const Access::Repetition &other) {
    return one.loop->getLoopDepth() > other.loop->getLoopDepth();
  });
  return access;
}

std::optional<ExactAccesses::Linear> ExactAccesses::linearize(const SCEV *value, Count count,
                                                              Conditions &conditions) const {
  if (evolution_.isLoopInvariant(value, &root_))
    return isKnown(value) ? std::optional(Linear{value, {}}) : std::nullopt;
  if (isa<SCEVZeroExtendExpr, SCEVSignExtendExpr>(value))
    return extend(*cast<SCEVCastExpr>(value), count, conditions);
  if (!isa<SCEVAddRecExpr, SCEVAddExpr, SCEVMulExpr, SCEVTruncateExpr>(value))
    return std::nullopt;

  SmallVector<Linear, 2> operands;
  for (const SCEV *operand : value->operands()) {
    std::optional<Linear> linear = linearize(operand, count, conditions);
    if (!linear)
      return std::nullopt;
    operands.push_back(std::move(*linear));
  }
  const auto transform = [](Linear &linear, auto change) {
    linear.start = change(linear.start);
    for (auto &[loop, step] : linear.steps)
      step = change(step);
  };
  Linear result = operands.front();
  const auto addStep = [&](const Loop *loop, const SCEV *step) {
    const SCEV *&total = result.steps[loop];
    total = total != nullptr ? evolution_.getAddExpr(total, step) : step;
  };

  if (isa<SCEVTruncateExpr>(value))
    transform(result,
              [&](const SCEV *term) { return evolution_.getTruncateExpr(term, value->getType()); });
  for (Linear &other : drop_begin(operands)) {
    if (const auto *recurrence = dyn_cast<SCEVAddRecExpr>(value)) {
      if (!recurrence->isAffine() || !other.steps.empty() || !root_.contains(recurrence->getLoop()))
        return std::nullopt;
      addStep(recurrence->getLoop(), other.start);
    } else if (isa<SCEVAddExpr>(value)) {
      result.start = evolution_.getAddExpr(result.start, other.start);
      for (const auto &[loop, step] : other.steps)
        addStep(loop, step);
    } else {
      if (result.steps.empty())
        std::swap(result, other);
      if (!other.steps.empty())
        return std::nullopt;
      transform(result, [&](const SCEV *term) { return evolution_.getMulExpr(term, other.start); });
    }
  }
  return result;
}

/// A narrow index is linear once extended, on condition that it never wraps round.
std::optional<ExactAccesses::Linear> ExactAccesses::extend(const SCEVCastExpr &cast, Count count,
                                                           Conditions &conditions) const {
  Type *word = wordOf(evolution_);
  const bool isSigned = isa<SCEVSignExtendExpr>(cast);
  std::optional<Linear> linear = linearize(cast.getOperand(), count, conditions);
  if (!linear || cast.getType() != word || !cast.getOperand()->getType()->isIntegerTy(32))
    return std::nullopt;
  const auto constant = [&](int64_t value) { return evolution_.getConstant(word, value, true); };
  linear->start = isSigned ? evolution_.getSignExtendExpr(linear->start, word)
                           : evolution_.getZeroExtendExpr(linear->start, word);
  const SCEV *roomBelow =
      evolution_.getMinusSCEV(linear->start, constant(isSigned ? INT32_MIN : 0));
  const SCEV *roomAbove =
      evolution_.getMinusSCEV(constant(isSigned ? INT32_MAX : int64_t{UINT32_MAX}), linear->start);
  for (auto &[loop, step] : linear->steps) {
    const SCEV *times = backedgesOf(*loop, count);
    if (times == nullptr)
      return std::nullopt;
    step = evolution_.getSignExtendExpr(step, word);
    const SCEV *travel = evolution_.getMulExpr(step, times);
    roomBelow = evolution_.getAddExpr(roomBelow, evolution_.getSMinExpr(travel, constant(0)));
    roomAbove = evolution_.getMinusSCEV(roomAbove, evolution_.getSMaxExpr(travel, constant(0)));
    // With these tested at each loop, none of the arithmetic here can overflow unnoticed.
    conditions.append(
        {times, evolution_.getMinusSCEV(constant(INT32_MAX), times), roomBelow, roomAbove});
  }
  erase_if(conditions, [&](const SCEV *one) { return evolution_.isKnownNonNegative(one); });
  return linear;
}

const SCEV *ExactAccesses::backedgesOf(const Loop &loop, Count count) const {
  const auto widened = [&](const SCEV *value) -> const SCEV * {
    if (isa<SCEVCouldNotCompute>(value) || evolution_.getTypeSizeInBits(value->getType()) > 64)
      return nullptr;
    return evolution_.getNoopOrZeroExtend(withSafeDivisions(value, evolution_), wordOf(evolution_));
  };
  const SCEV *backedges = count == Count::Exact
                              ? evolution_.getBackedgeTakenCount(&loop)
                              : evolution_.getSymbolicMaxBackedgeTakenCount(&loop);
  if (isKnown(widened(backedges)))
    return widened(backedges);
  if (count == Count::Exact)
    return nullptr;
  const SCEV *bound = boundOf(evolution_.getBackedgeTakenCount(&loop));
  return bound != nullptr ? bound : widened(evolution_.getConstantMaxBackedgeTakenCount(&loop));
}

/// A triangle's longest row is its first or its last. An exact count that wrapped round on the
/// way there would be one that no loop could finish.
const SCEV *ExactAccesses::boundOf(const SCEV *backedges) const {
  const auto *rows = dyn_cast<SCEVAddRecExpr>(backedges);
  if (rows == nullptr || !rows->isAffine() || rows->getType() != wordOf(evolution_) ||
      !isKnown(rows->getStart()))
    return nullptr;
  const SCEV *step = rows->getStepRecurrence(evolution_);
  const SCEV *last = backedgesOf(*rows->getLoop(), Count::Exact);
  if (last == nullptr || !(step->isOne() || step->isAllOnesValue()))
    return nullptr;
  return evolution_.getSMaxExpr(rows->getStart(), rows->evaluateAtIteration(last, evolution_));
}

} // namespace pagehint
