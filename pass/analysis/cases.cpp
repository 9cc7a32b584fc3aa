#include "analysis/cases.h"

#include "analysis/estimates.h"
#include "analysis/lanes.h"
#include "analysis/rewriter.h"

#include <llvm/IR/PatternMatch.h>

using namespace llvm;

namespace pagehint {
namespace {

/// A smaller divisor halves a grid or picks a colour, and wraps many times.
constexpr uint64_t LeastPeriod = 64;
/// (i + n + 1) % n goes furthest.
constexpr int64_t MostWraps = 2;

class Substitute : public Rewriter<Substitute> {
public:
  Substitute(const SCEV *part, const SCEV *value, ScalarEvolution &evolution)
      : Rewriter(evolution) {
    RewriteResults[part] = value;
  }
};

/// An instruction, or one lane of it.
class Operation {
public:
  Operation(Value *value, const Context &context) : value_(value), context_(context) {
    using namespace PatternMatch;
    if (match(value, m_ExtractElt(m_Value(), m_ConstantInt(lane_)))) {
      place_ = cast<Instruction>(value);
      value_ = place_->getOperand(0);
    }
  }

  Value *value() const { return value_; }
  const SCEV *of(Value *operand) const {
    return operand->getType()->isVectorTy() ? evolutionOfLane(operand, lane_, *place_, context_)
                                            : context_.evolution.getSCEV(operand);
  }

private:
  Value *value_;
  const Context &context_;
  Instruction *place_ = nullptr;
  uint64_t lane_ = 0;
};

/// Finds the values that one part of an address can have. Each stands in a case's `address`.
class Splitter {
public:
  using Cases = SmallVector<Case, 4>;

  explicit Splitter(const Context &context) : context_(context), evolution_(context.evolution) {}

  Cases of(const SCEV *part) const {
    if (part->getType()->isIntegerTy() && part->getType()->getIntegerBitWidth() > 64)
      return {};
    if (const auto *extreme = dyn_cast<SCEVMinMaxExpr>(part))
      return ofExtreme(*extreme);
    if (const auto *quotient = dyn_cast<SCEVUDivExpr>(part))
      return ofQuotient(*quotient);
    if (const auto *masked = dyn_cast<SCEVZeroExtendExpr>(part))
      return ofMasked(*masked);
    const auto *unknown = dyn_cast<SCEVUnknown>(part);
    if (unknown == nullptr)
      return {};
    const Operation operation(unknown->getValue(), context_);
    Value *value = operation.value();
    if (part->getType()->isIntegerTy(1))
      return ofTest(value, evolution_.getOne(part->getType()), evolution_.getZero(part->getType()),
                    operation);
    if (auto *select = dyn_cast<SelectInst>(value))
      return ofTest(select->getCondition(), operation.of(select->getTrueValue()),
                    operation.of(select->getFalseValue()), operation);
    if (auto *remainder = dyn_cast<BinaryOperator>(value);
        remainder != nullptr && remainder->getOpcode() == Instruction::SRem)
      return ofRemainder(operation.of(remainder->getOperand(0)),
                         operation.of(remainder->getOperand(1)));
    const SCEV *lane = operation.of(value);
    return lane != part ? Cases{{lane, {}, {}}} : Cases();
  }

private:
  const SCEV *wide(const SCEV *value, bool isSigned) const {
    Type *word = Type::getInt64Ty(evolution_.getContext());
    return isSigned ? evolution_.getNoopOrSignExtend(value, word)
                    : evolution_.getNoopOrZeroExtend(value, word);
  }
  const SCEV *times(int64_t factor, const SCEV *value) const {
    return evolution_.getMulExpr(evolution_.getConstant(value->getType(), factor, true), value);
  }
  Inequality atMost(const SCEV *low, const SCEV *high, bool isSigned, int64_t gap = 0) const {
    return {wide(low, isSigned), wide(high, isSigned), gap, !isSigned};
  }

  Cases ofExtreme(const SCEVMinMaxExpr &extreme) const {
    if (extreme.getType()->isPointerTy())
      return {};
    const bool isSigned = isa<SCEVSMinExpr, SCEVSMaxExpr>(extreme);
    SmallVector<const SCEV *> others(drop_begin(extreme.operands()));
    const SCEV *first = extreme.getOperand(0);
    const SCEV *rest = evolution_.getMinMaxExpr(extreme.getSCEVType(), others);
    const bool isLeast = isa<SCEVSMinExpr, SCEVUMinExpr>(extreme);
    return {{isLeast ? first : rest, {atMost(first, rest, isSigned, 1)}, {}},
            {isLeast ? rest : first, {atMost(rest, first, isSigned)}, {}}};
  }

  /// One case for each whole number of periods that a word may hold, from `fewest` on.
  Cases byWraps(const SCEV *word, const SCEV *period, int64_t fewest,
                function_ref<const SCEV *(int64_t)> valueFor) const {
    if (const auto *constant = dyn_cast<SCEVConstant>(period);
        constant != nullptr && constant->getAPInt().ult(LeastPeriod))
      return {};
    Cases cases;
    for (int64_t wraps = fewest; wraps <= MostWraps; ++wraps)
      cases.push_back({valueFor(wraps),
                       {{times(wraps, period), word}, {word, times(wraps + 1, period), 1}},
                       {{times(0, period), period, 1},
                        {times(fewest, period), word},
                        {word, times(MostWraps + 1, period), 1}}});
    return cases;
  }

  /// Scalar evolution spells an unsigned remainder with its quotient.
  Cases ofQuotient(const SCEVUDivExpr &quotient) const {
    return byWraps(
        wide(quotient.getLHS(), false), wide(quotient.getRHS(), false), 0,
        [&](int64_t wraps) { return evolution_.getConstant(quotient.getType(), wraps); });
  }

  /// It spells a mask as the extension of a short integer. Any word with the same low bits will do.
  Cases ofMasked(const SCEVZeroExtendExpr &masked) const {
    const unsigned bits = masked.getOperand()->getType()->getIntegerBitWidth();
    if (bits >= 31)
      return {};
    const SCEV *word = widen(masked.getOperand(), evolution_);
    if (evolution_.getTruncateExpr(word, masked.getOperand()->getType()) != masked.getOperand())
      return {};
    const SCEV *period = evolution_.getConstant(word->getType(), uint64_t{1} << bits);
    return byWraps(word, period, -1, [&](int64_t wraps) {
      return evolution_.getTruncateOrNoop(evolution_.getMinusSCEV(word, times(wraps, period)),
                                          masked.getType());
    });
  }

  /// A dividend between -period and 0 is its own remainder.
  Cases ofRemainder(const SCEV *dividend, const SCEV *period) const {
    Cases cases = byWraps(wide(dividend, true), wide(period, true), -1, [&](int64_t wraps) {
      return evolution_.getMinusSCEV(dividend, times(std::max<int64_t>(wraps, 0), period));
    });
    for (Case &one : cases)
      one.premises[1].gap = 1;
    return cases;
  }

  Cases ofTest(Value *condition, const SCEV *ifTrue, const SCEV *ifFalse,
               const Operation &operation) const {
    Cases cases;
    for (const bool holds : {true, false}) {
      const SCEV *value = holds ? ifTrue : ifFalse;
      const auto *test = dyn_cast<ICmpInst>(condition);
      Type *type = test != nullptr ? test->getOperand(0)->getType()->getScalarType() : nullptr;
      if (type == nullptr || !(type->isIntegerTy(32) || type->isIntegerTy(64))) {
        cases.push_back({value, {}, {}});
        continue;
      }
      const ICmpInst::Predicate predicate =
          holds ? test->getPredicate() : test->getInversePredicate();
      const bool isSigned = !ICmpInst::isUnsigned(predicate);
      const int64_t gap = ICmpInst::isTrueWhenEqual(predicate) ? 0 : 1;
      const SCEV *left = operation.of(test->getOperand(0));
      const SCEV *right = operation.of(test->getOperand(1));
      const Inequality below = atMost(left, right, isSigned, gap);
      const Inequality above = atMost(right, left, isSigned, gap);
      if (predicate == ICmpInst::ICMP_EQ)
        cases.push_back({value, {below, above}, {}});
      if (predicate == ICmpInst::ICMP_NE || ICmpInst::isLT(predicate) || ICmpInst::isLE(predicate))
        cases.push_back({value, {below}, {}});
      if (predicate == ICmpInst::ICMP_NE || ICmpInst::isGT(predicate) || ICmpInst::isGE(predicate))
        cases.push_back({value, {above}, {}});
    }
    return cases;
  }

  const Context &context_;
  ScalarEvolution &evolution_;
};

} // namespace

Case Case::mapped(function_ref<const SCEV *(const SCEV *)> change) const {
  Case changed = *this;
  changed.address = change(address);
  for (Inequality &one : concat<Inequality>(changed.guards, changed.premises)) {
    one.low = change(one.low);
    one.high = change(one.high);
  }
  return changed;
}

std::vector<Case> casesOf(const Case &whole, const Scope &scope, const Context &context) {
  const Splitter splitter(context);
  const SCEV *part = nullptr;
  Splitter::Cases choices;
  SCEVExprContains(whole.address, [&](const SCEV *one) {
    if (choices.empty() && !isKnownBefore(one, scope.entry(), context))
      choices = splitter.of(part = one);
    return !choices.empty();
  });

  std::vector<Case> cases;
  for (const Case &choice : choices) {
    Substitute substitute(part, choice.address, context.evolution);
    Case &own =
        cases.emplace_back(whole.mapped([&](const SCEV *one) { return substitute.visit(one); }));
    append_range(own.guards, choice.guards);
    append_range(own.premises, choice.premises);
    ++own.choices;
  }
  return cases;
}

} // namespace pagehint
