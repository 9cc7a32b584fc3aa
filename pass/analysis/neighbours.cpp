#include "analysis/neighbours.h"

#include "analysis/linear.h"

#include <llvm/Analysis/ScalarEvolutionDivision.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Neighbouring elements, and the members of one element, lie no further apart.
constexpr int64_t LongestGap = 64;
/// Nor is one iteration of a vector loop longer.
constexpr int64_t LongestDenseStep = 1024;
constexpr unsigned MostCopies = 16;

std::optional<int64_t> smallConstant(const SCEV *value) {
  const auto *constant = dyn_cast<SCEVConstant>(value);
  return constant != nullptr && constant->getAPInt().isSignedIntN(48)
             ? std::optional(constant->getAPInt().getSExtValue())
             : std::nullopt;
}

/// The constant term of an offset.
int64_t constantOf(const SCEV *value) {
  return isa<SCEVAddExpr, SCEVAddRecExpr>(value) ? constantOf(value->operands().front())
                                                 : smallConstant(value).value_or(0);
}

const SCEV *plus(const SCEV *value, int64_t addend, ScalarEvolution &evolution) {
  return evolution.getAddExpr(value, evolution.getConstant(value->getType(), addend, true));
}

bool areOfOneKind(const Access &one, const Access &other) {
  return one.base == other.base && one.isWrite == other.isWrite && one.kind == other.kind &&
         one.during == other.during &&
         (one.base != nullptr || one.references.front()->base == other.references.front()->base);
}

/// Whether they differ in nothing but their offsets and sizes.
bool goTogether(const Access &one, const Access &other) {
  return areOfOneKind(one, other) && one.accuracy == other.accuracy && one.isMade == other.isMade &&
         one.references.front()->home == other.references.front()->home &&
         repeatAlike(one.repetitions, other.repetitions);
}

void absorb(Access &into, Access &other) {
  append_range(into.references, std::exchange(other.references, {}));
  append_range(into.conditions, other.conditions);
}

void dropAbsorbed(Accesses &accesses) {
  erase_if(accesses, [](const Access &access) { return access.references.empty(); });
}

/// The accesses whose values of `field` are the same but for a constant, in ascending order.
auto byVariablePart(Accesses &accesses, const SCEV *Access::*field, ScalarEvolution &evolution) {
  MapVector<std::pair<const SCEV *, const SCEV *>, SmallVector<Access *, 4>> groups;
  for (Access &access : accesses)
    groups[{access.base, plus(access.*field, -constantOf(access.*field), evolution)}].push_back(
        &access);
  for (auto &[key, group] : groups)
    sort(group, [&](const Access *one, const Access *other) {
      return std::pair(constantOf(one->*field), one) < std::pair(constantOf(other->*field), other);
    });
  return groups;
}

void mergeAdjoining(ArrayRef<Access *> ascending, ScalarEvolution &evolution) {
  for (const auto &[index, into] : enumerate(ascending)) {
    std::optional<int64_t> bytes = smallConstant(into->bytes);
    if (into->references.empty() || !bytes)
      continue;
    const int64_t gap = into->accuracy == Accuracy::Exact ? 0 : LongestGap;
    for (Access *other : ascending.drop_front(index + 1)) {
      const int64_t start = constantOf(other->offset) - constantOf(into->offset);
      if (start > *bytes + gap)
        break;
      if (const std::optional<int64_t> otherBytes = smallConstant(other->bytes);
          otherBytes && !other->references.empty() && goTogether(*into, *other)) {
        bytes = std::max(*bytes, start + *otherBytes);
        absorb(*into, *other);
      }
    }
    into->bytes = evolution.getConstant(into->bytes->getType(), *bytes);
  }
}

/// Takes in the copies that follow `first`, if they divide its innermost step evenly.
bool reroll(Access &first, unsigned copies, Accesses &accesses, ScalarEvolution &evolution) {
  Access::Repetition &innermost = first.repetitions.front();
  const SCEV *factor = evolution.getConstant(innermost.step->getType(), copies);
  const SCEV *step = nullptr;
  const SCEV *rest = nullptr;
  SCEVDivision::divide(evolution, innermost.step, factor, &step, &rest);
  if (!rest->isZero() ||
      multipliedOut(evolution.getMulExpr(step, factor), evolution) != innermost.step)
    return false;
  SmallVector<Access *, MostCopies> others;
  for (const SCEV *offset = first.offset; others.size() + 1 < copies;) {
    offset = evolution.getAddExpr(offset, step);
    const auto other = find_if(accesses, [&](const Access &access) {
      return access.offset == offset && access.bytes == first.bytes && &access != &first &&
             !access.references.empty() && goTogether(first, access);
    });
    if (other == accesses.end())
      return false;
    others.push_back(&*other);
  }
  for (Access *other : others)
    absorb(first, *other);
  innermost.step = step;
  innermost.copies = copies;
  if (innermost.times != nullptr)
    innermost.times = plus(evolution.getMulExpr(innermost.times, factor), copies - 1, evolution);
  return true;
}

bool isDense(const Access::Repetition &repetition) {
  const std::optional<int64_t> step = smallConstant(repetition.step);
  return step && std::abs(*step) * repetition.copies <= LongestDenseStep;
}

/// Makes a short innermost step part of the range.
void foldInnermost(Access &access, ScalarEvolution &evolution) {
  const Access::Repetition innermost = access.repetitions.front();
  access.repetitions.erase(access.repetitions.begin());
  const SCEV *travel = evolution.getMulExpr(innermost.step, innermost.times);
  if (evolution.isKnownNegative(innermost.step)) {
    access.offset = evolution.getAddExpr(access.offset, travel);
    travel = evolution.getNegativeSCEV(travel);
  }
  access.bytes = evolution.getAddExpr(access.bytes, travel);
}

/// Each end is measured from an origin, so that all the rows of a stencil share the arithmetic.
void enclose(ArrayRef<Access *> members, ScalarEvolution &evolution) {
  Access &all = *members.front();
  const SCEV *origin = all.origin;
  SmallMapVector<std::pair<const SCEV *, const SCEV *>, const SCEV *, 8> ranges;
  for (Access *member : members) {
    const SCEV *&isMade = ranges[{evolution.getMinusSCEV(member->offset, origin), member->bytes}];
    isMade = isMade != nullptr ? evolution.getUMaxExpr(isMade, member->isMade) : member->isMade;
    for (const SCEV *&condition : member->conditions)
      condition = evolution.getMulExpr(condition, member->isMade);
    if (member != &all)
      absorb(all, *member);
  }
  // A range that is not made starts above all others, and ends below them.
  constexpr int64_t Far = int64_t{1} << 56;
  SmallVector<const SCEV *> lows;
  SmallVector<const SCEV *> highs;
  for (const auto &[range, isMade] : ranges) {
    lows.push_back(evolution.getMulExpr(plus(range.first, -Far, evolution), isMade));
    highs.push_back(evolution.getMulExpr(
        plus(evolution.getAddExpr(range.first, range.second), Far, evolution), isMade));
  }
  const SCEV *low = plus(evolution.getSMinExpr(lows), Far, evolution);
  const SCEV *high = plus(evolution.getSMaxExpr(highs), -Far, evolution);
  all.offset = evolution.getAddExpr(origin, low);
  all.bytes =
      evolution.getSMaxExpr(evolution.getMinusSCEV(high, low), evolution.getZero(low->getType()));
  all.isMade = evolution.getOne(low->getType());
}

} // namespace

void mergeNeighbours(Accesses &accesses, ScalarEvolution &evolution) {
  for (const auto &[key, group] : byVariablePart(accesses, &Access::offset, evolution))
    mergeAdjoining(group, evolution);
  dropAbsorbed(accesses);

  const auto mayBeCopy = [&](const Access &access) {
    return !access.references.empty() && !access.repetitions.empty() &&
           access.repetitions.front().copies == 1 &&
           access.repetitions.front().loop == access.references.front()->home;
  };
  for (Access &access : make_filter_range(accesses, mayBeCopy)) {
    const auto alike = static_cast<unsigned>(count_if(accesses, [&](const Access &other) {
      return !other.references.empty() && goTogether(access, other);
    }));
    for (unsigned copies = std::min(alike, MostCopies); copies > 1; --copies)
      if (reroll(access, copies, accesses, evolution))
        break;
  }
  dropAbsorbed(accesses);
}

void mergeFamilies(Accesses &accesses, ArrayRef<const Loop *> kept, ScalarEvolution &evolution) {
  // The loops of a family start alike, and differ in how far one iteration reaches.
  DenseMap<const Access *, int64_t> reach;
  for (Access &access : accesses) {
    reach[&access] = smallConstant(access.bytes).value_or(0);
    access.accuracy = Accuracy::Bound;
    if (!access.repetitions.empty() && isDense(access.repetitions.front()) &&
        !is_contained(kept, access.repetitions.front().loop))
      foldInnermost(access, evolution);
  }
  const auto inSameLoops = [&](const Access &one, const Access &other) {
    return all_of(kept, [&](const Loop *loop) {
      return (one.in(loop) == nullptr) == (other.in(loop) == nullptr);
    });
  };
  for (const auto &[key, ascending] : byVariablePart(accesses, &Access::origin, evolution))
    for (const auto &[index, first] : enumerate(ascending)) {
      if (first->references.empty())
        continue;
      SmallVector<Access *> members{first};
      int64_t end = constantOf(first->origin) + reach[first];
      for (Access *other : drop_begin(ascending, index + 1))
        if (!other->references.empty() && constantOf(other->origin) <= end + LongestGap &&
            areOfOneKind(*first, *other) && inSameLoops(*first, *other) &&
            repeatAlike(first->repetitions, other->repetitions)) {
          members.push_back(other);
          end = std::max(end, constantOf(other->origin) + reach[other]);
        }
      if (members.size() > 1)
        enclose(members, evolution);
    }
  dropAbsorbed(accesses);
}

bool repeatAlike(ArrayRef<Access::Repetition> one, ArrayRef<Access::Repetition> other) {
  return std::ranges::equal(one, other,
                            [](const Access::Repetition &first, const Access::Repetition &second) {
                              return first.step == second.step && first.times == second.times &&
                                     first.copies == second.copies;
                            });
}

std::optional<int64_t> constantDistance(const SCEV *from, const SCEV *to,
                                        ScalarEvolution &evolution) {
  return smallConstant(evolution.getMinusSCEV(to, from));
}

} // namespace pagehint
