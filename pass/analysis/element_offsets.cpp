#include "analysis/element_offsets.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/PatternMatch.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Complex numbers of double precision are the largest elements that are counted so.
constexpr uint64_t LongestShift = 4;

struct Shift {
  Value *bytes;
  unsigned bits;
};

std::optional<Shift> asShift(const SCEV *value, const Context &context) {
  using namespace PatternMatch;
  const auto *unknown = dyn_cast<SCEVUnknown>(value);
  auto *shift = unknown != nullptr ? dyn_cast<Instruction>(unknown->getValue()) : nullptr;
  Value *bytes = nullptr;
  uint64_t bits = 0;
  if (shift == nullptr || !shift->getType()->isIntegerTy(64) ||
      !match(shift, m_AShr(m_Value(bytes), m_ConstantInt(bits))) || bits == 0 ||
      bits > LongestShift || context.loops.getLoopFor(shift->getParent()) == nullptr)
    return std::nullopt;
  return Shift{bytes, static_cast<unsigned>(bits)};
}

class Unshifter {
public:
  Unshifter(bool isExact, const Context &context)
      : isExact_(isExact), context_(context), evolution_(context.evolution) {}

  bool hasShift(const SCEV *value) const {
    return SCEVExprContains(value,
                            [&](const SCEV *part) { return asShift(part, context_).has_value(); });
  }

  /// Returns the value times the factor.
  const SCEV *scale(const SCEV *value, const APInt &factor) const {
    if (const std::optional<Shift> shift = asShift(value, context_);
        shift && factor.countr_zero() >= shift->bits)
      return times(factor.ashr(shift->bits), wholeElementsOf(*shift));
    if (!hasShift(value))
      return times(factor, value);
    if (isa<SCEVMulExpr>(value) && value->operands().size() == 2)
      if (const auto *constant = dyn_cast<SCEVConstant>(value->operands().front()))
        return scale(value->operands().back(), factor * constant->getAPInt());
    if (!isa<SCEVAddExpr, SCEVAddRecExpr>(value))
      return times(factor, value);
    SmallVector<const SCEV *> terms(
        map_range(value->operands(), [&](const SCEV *term) { return scale(term, factor); }));
    const auto *recurrence = dyn_cast<SCEVAddRecExpr>(value);
    return recurrence != nullptr
               ? evolution_.getAddRecExpr(terms, recurrence->getLoop(), SCEV::FlagAnyWrap)
               : evolution_.getAddExpr(terms);
  }

private:
  const SCEV *times(const APInt &factor, const SCEV *value) const {
    return factor.isOne() ? value : evolution_.getMulExpr(evolution_.getConstant(factor), value);
  }

  const SCEV *wholeElementsOf(Shift shift) const {
    const SCEV *bytes = evolution_.getSCEV(shift.bytes);
    const SCEV *dropped =
        evolution_.getTruncateExpr(bytes, Type::getIntNTy(evolution_.getContext(), shift.bits));
    return isExact_ ? evolution_.getMinusSCEV(
                          bytes, evolution_.getZeroExtendExpr(dropped, bytes->getType()))
                    : bytes;
  }

  bool isExact_;
  const Context &context_;
  ScalarEvolution &evolution_;
};

} // namespace

Unshifted unshifted(const SCEV *address, const Context &context) {
  const APInt one(64, 1);
  return {Unshifter(true, context).scale(address, one),
          Unshifter(false, context).scale(address, one)};
}

} // namespace pagehint
