// Turns the inequalities of a case into bounds on the iterations of each loop.
#include "analysis/cases.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Within these, none of the arithmetic here can overflow.
constexpr int64_t LargestStart = int64_t{1} << 60;
constexpr int64_t MostTimes = int64_t{1} << 40;
constexpr unsigned StepBits = 16;

class Confiner {
public:
  Confiner(Linearizer &linearizer, ScalarEvolution &evolution)
      : linearizer_(linearizer), evolution_(evolution), isPossible_(constant(1)) {}

  bool require(const Inequality &premise) {
    const std::optional<Linear> margin = marginOf(premise);
    if (margin)
      conditions_.push_back(leastOf(*margin));
    return margin.has_value();
  }

  void assume(const Inequality &guard) {
    const std::optional<Linear> margin = marginOf(guard);
    if (!margin || margin->steps.size() > 1)
      return;
    if (margin->steps.empty()) {
      alsoNeed(evolution_.getAddExpr(margin->start, constant(1)));
      return;
    }
    const auto &[loop, step] = margin->steps.front();
    const SCEV *trips = evolution_.getAddExpr(linearizer_.backedgesOf(*loop), constant(1));
    Access::Iterations &range =
        ranges_.insert({loop, Access::Iterations{constant(0), trips}}).first->second;
    const int64_t stride = std::abs(cast<SCEVConstant>(step)->getAPInt().getSExtValue());
    const auto stepsIn = [&](const SCEV *distance, int64_t more) {
      return evolution_.getUDivExpr(
          evolution_.getSMaxExpr(evolution_.getAddExpr(distance, constant(more)), constant(0)),
          constant(stride));
    };
    if (evolution_.isKnownPositive(step))
      range.first = evolution_.getSMaxExpr(
          range.first, stepsIn(evolution_.getNegativeSCEV(margin->start), stride - 1));
    else
      range.end = evolution_.getSMinExpr(range.end, stepsIn(margin->start, stride));
  }

  void applyTo(Access &access, const Loop *outermost) {
    for (const auto &[loop, range] : ranges_) {
      const SCEV *count = evolution_.getMinusSCEV(range.end, range.first);
      alsoNeed(count);
      if (loop == outermost)
        access.during = range;
      for (Access::Repetition &repetition : access.repetitions)
        if (repetition.loop == loop && loop != outermost) {
          access.offset = evolution_.getAddExpr(
              access.offset, evolution_.getMulExpr(repetition.step, range.first));
          repetition.times =
              evolution_.getSMaxExpr(evolution_.getAddExpr(count, constant(-1)), constant(0));
        }
    }
    append_range(conditions_, linearizer_.conditions());
    erase_if(conditions_, [&](const SCEV *one) { return evolution_.isKnownNonNegative(one); });
    access.conditions = conditions_;
    if (isPossible_->isOne())
      return;
    // A case that seems impossible must still count, if that rests on a condition that fails.
    conditions_.push_back(constant(0));
    const SCEV *anyFails = evolution_.getNegativeSCEV(
        evolution_.getSMaxExpr(evolution_.getSMinExpr(conditions_), constant(-1)));
    access.isMade =
        evolution_.getMulExpr(access.isMade, evolution_.getSMaxExpr(isPossible_, anyFails));
  }

private:
  const SCEV *constant(int64_t value) const {
    return evolution_.getConstant(Type::getInt64Ty(evolution_.getContext()), value, true);
  }

  void alsoNeed(const SCEV *positive) {
    isPossible_ =
        evolution_.getSMinExpr(isPossible_, evolution_.getSMaxExpr(positive, constant(0)));
  }

  const SCEV *leastOf(const Linear &linear) const {
    const SCEV *least = linear.start;
    for (const auto &[loop, step] : linear.steps)
      if (evolution_.isKnownNegative(step))
        least = evolution_.getAddExpr(least,
                                      evolution_.getMulExpr(step, linearizer_.backedgesOf(*loop)));
    return least;
  }

  /// What must not be negative for the inequality to hold. Its steps are short constants.
  std::optional<Linear> marginOf(const Inequality &inequality) {
    const std::optional<Linear> low = linearizer_.of(inequality.low);
    const std::optional<Linear> high = linearizer_.of(inequality.high);
    const auto isShort = [&](const std::pair<const Loop *, const SCEV *> &one) {
      const auto *step = dyn_cast<SCEVConstant>(one.second);
      return step != nullptr && step->getAPInt().isSignedIntN(StepBits) &&
             linearizer_.backedgesOf(*one.first) != nullptr;
    };
    if (!low || !high || !all_of(low->steps, isShort) || !all_of(high->steps, isShort))
      return std::nullopt;

    Linear margin{constant(-inequality.gap), {}};
    for (const auto &[side, sign] : {std::pair(&*low, -1), std::pair(&*high, 1)}) {
      conditions_.append({evolution_.getAddExpr(constant(LargestStart), side->start),
                          evolution_.getMinusSCEV(constant(LargestStart), side->start)});
      if (inequality.isUnsigned)
        conditions_.push_back(leastOf(*side));
      margin.start =
          evolution_.getAddExpr(margin.start, evolution_.getMulExpr(constant(sign), side->start));
      for (const auto &[loop, step] : side->steps) {
        const SCEV *times = linearizer_.backedgesOf(*loop);
        conditions_.append({times, evolution_.getMinusSCEV(constant(MostTimes), times)});
        const SCEV *&total = margin.steps.insert({loop, constant(0)}).first->second;
        total = evolution_.getAddExpr(total, evolution_.getMulExpr(constant(sign), step));
      }
    }
    margin.steps.remove_if([](const auto &one) { return one.second->isZero(); });
    return margin;
  }

  Linearizer &linearizer_;
  ScalarEvolution &evolution_;
  const SCEV *isPossible_;
  SmallMapVector<const Loop *, Access::Iterations, 2> ranges_;
  Conditions conditions_;
};

} // namespace

bool confine(Access &access, const Case &own, Linearizer &linearizer, const Scope &scope,
             ScalarEvolution &evolution) {
  Confiner confiner(linearizer, evolution);
  if (!all_of(own.premises, [&](const Inequality &one) { return confiner.require(one); }))
    return false;
  for (const Inequality &guard : own.guards)
    confiner.assume(guard);
  confiner.applyTo(access, scope.loop());
  return true;
}

} // namespace pagehint
