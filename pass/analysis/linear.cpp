#include "analysis/linear.h"

using namespace llvm;

namespace pagehint {

std::optional<Linear> Linearizer::of(const SCEV *value) {
  if (isKnownBefore(value, scope_.entry(), context_))
    return Linear{value, {}};
  if (isa<SCEVZeroExtendExpr, SCEVSignExtendExpr>(value) && value->getType()->isIntegerTy(64))
    return extend(cast<SCEVCastExpr>(value)->getOperand(), isa<SCEVSignExtendExpr>(value));
  if (isa<SCEVUDivExpr>(value)) {
    const SCEV *dividend = steadyValueOf(value->operands().front());
    const SCEV *divisor = value->operands().back();
    if (dividend == nullptr || !isa<SCEVConstant>(divisor))
      return std::nullopt;
    return Linear{evolution_.getUDivExpr(dividend, divisor), {}};
  }
  if (const auto *extreme = dyn_cast<SCEVMinMaxExpr>(value))
    return ofExtreme(*extreme);
  if (!isa<SCEVAddRecExpr, SCEVAddExpr, SCEVMulExpr, SCEVTruncateExpr>(value))
    return std::nullopt;

  SmallVector<Linear, 2> operands;
  for (const SCEV *operand : value->operands()) {
    std::optional<Linear> linear = of(operand);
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
      if (!recurrence->isAffine() || !other.steps.empty() ||
          !scope_.contains(recurrence->getLoop()))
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

const SCEV *Linearizer::steadyValueOf(const SCEV *value) {
  const std::optional<Linear> linear = of(value);
  return linear && all_of(make_second_range(linear->steps), std::mem_fn(&SCEV::isZero))
             ? linear->start
             : nullptr;
}

/// Values that move in step keep their order, on condition that none wraps round.
std::optional<Linear> Linearizer::ofExtreme(const SCEVMinMaxExpr &extreme) {
  std::optional<Linear> first;
  SmallVector<const SCEV *> starts;
  for (const SCEV *operand : extreme.operands()) {
    std::optional<Linear> linear = of(operand);
    if (!linear)
      return std::nullopt;
    linear->steps.remove_if([](const auto &one) { return one.second->isZero(); });
    if (first && !equal(first->steps, linear->steps))
      return std::nullopt;
    starts.push_back(linear->start);
    first = linear;
  }
  if (!first || (!first->steps.empty() &&
                 !(isa<SCEVSMinExpr, SCEVSMaxExpr>(extreme) && requireNoOverflow(starts, *first))))
    return std::nullopt;
  first->start = evolution_.getMinMaxExpr(extreme.getSCEVType(), starts);
  return first;
}

bool Linearizer::requireNoOverflow(ArrayRef<const SCEV *> starts, const Linear &movement) {
  const auto requireWithin = [&](const SCEV *value, unsigned bits) {
    const SCEV *most = evolution_.getConstant(value->getType(), uint64_t{1} << bits);
    conditions_.append({evolution_.getAddExpr(most, value), evolution_.getMinusSCEV(most, value)});
  };
  const auto isUncounted = [&](const Loop *loop) { return backedgesOf_(*loop) == nullptr; };
  if (!movement.start->getType()->isIntegerTy(64) ||
      any_of(make_first_range(movement.steps), isUncounted))
    return false;
  for (const SCEV *start : starts)
    requireWithin(start, 60);
  for (const auto &[loop, step] : movement.steps) {
    requireWithin(step, 29);
    requireWithin(backedgesOf_(*loop), 29);
  }
  return true;
}

/// A narrow index is linear once extended, on condition that it never wraps round.
std::optional<Linear> Linearizer::extend(const SCEV *narrow, bool isSigned) {
  Type *word = Type::getInt64Ty(evolution_.getContext());
  std::optional<Linear> linear = of(narrow);
  if (!linear)
    return std::nullopt;
  linear->steps.remove_if([](const auto &one) { return one.second->isZero(); });
  // The low bits of a sum of strides stay as they are, on condition that no stride has any.
  const auto isStride = [](const auto &one) { return !isa<SCEVConstant>(one.second); };
  if (narrow->getType()->getIntegerBitWidth() < 8 && all_of(linear->steps, isStride))
    for (const auto &[loop, step] : linear->steps.takeVector())
      conditions_.push_back(evolution_.getNegativeSCEV(evolution_.getZeroExtendExpr(step, word)));
  if (!linear->steps.empty() && !narrow->getType()->isIntegerTy(32))
    return std::nullopt;
  const auto constant = [&](int64_t value) { return evolution_.getConstant(word, value, true); };
  linear->start = isSigned ? evolution_.getSignExtendExpr(linear->start, word)
                           : evolution_.getZeroExtendExpr(linear->start, word);
  const SCEV *roomBelow =
      evolution_.getMinusSCEV(linear->start, constant(isSigned ? INT32_MIN : 0));
  const SCEV *roomAbove =
      evolution_.getMinusSCEV(constant(isSigned ? INT32_MAX : int64_t{UINT32_MAX}), linear->start);
  for (auto &[loop, step] : linear->steps) {
    const SCEV *times = backedgesOf_(*loop);
    if (times == nullptr)
      return std::nullopt;
    step = evolution_.getSignExtendExpr(step, word);
    const SCEV *travel = evolution_.getMulExpr(step, times);
    roomBelow = evolution_.getAddExpr(roomBelow, evolution_.getSMinExpr(travel, constant(0)));
    roomAbove = evolution_.getMinusSCEV(roomAbove, evolution_.getSMaxExpr(travel, constant(0)));
    // With these tested at each loop, none of the arithmetic here can overflow unnoticed.
    conditions_.append(
        {times, evolution_.getMinusSCEV(constant(INT32_MAX), times), roomBelow, roomAbove});
  }
  erase_if(conditions_, [&](const SCEV *one) { return evolution_.isKnownNonNegative(one); });
  return linear;
}

const SCEV *multipliedOut(const SCEV *value, ScalarEvolution &evolution) {
  constexpr size_t MostTerms = 16;
  if (!isa<SCEVAddExpr, SCEVMulExpr>(value))
    return value;
  SmallVector<const SCEV *> terms;
  if (isa<SCEVAddExpr>(value)) {
    for (const SCEV *operand : value->operands())
      terms.push_back(multipliedOut(operand, evolution));
    return std::ranges::equal(terms, value->operands()) ? value : evolution.getAddExpr(terms);
  }
  if (none_of(value->operands(), IsaPred<SCEVAddExpr>))
    return value;
  terms.push_back(evolution.getOne(value->getType()));
  for (const SCEV *operand : value->operands()) {
    const SCEV *factor = multipliedOut(operand, evolution);
    const ArrayRef<const SCEV *> addends =
        isa<SCEVAddExpr>(factor) ? factor->operands() : ArrayRef(factor);
    if (terms.size() * addends.size() > MostTerms)
      return value;
    for (const SCEV *term : std::exchange(terms, {}))
      for (const SCEV *addend : addends)
        terms.push_back(evolution.getMulExpr(term, addend));
  }
  return evolution.getAddExpr(terms);
}

} // namespace pagehint
