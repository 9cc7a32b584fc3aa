#include "analysis/grouping.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostGroups = 32;

/// References that are further apart than this, or than a few steps, are not neighbours.
constexpr int64_t NeighbourBytes = int64_t{1} << 20;
constexpr int64_t NeighbourSteps = 4;

std::optional<uint64_t> strideOf(const SCEV *step) {
  const auto *constant = dyn_cast<SCEVConstant>(step);
  return constant == nullptr ? std::nullopt
                             : std::optional(constant->getAPInt().abs().getZExtValue());
}

} // namespace

bool isSurelyNarrow(const Group &group, ScalarEvolution &evolution) {
  const std::optional<uint64_t> stride = strideOf(group.step);
  if (!stride || *stride > NeighbourBytes || !group.largestInnerStep ||
      *group.largestInnerStep >= *stride)
    return false;
  // Rows of different lengths still start a known distance apart.
  return all_of(group.rows, [&](const SCEV *row) {
    const std::optional<int64_t> apart = distance(group.rows.front(), row, evolution);
    return apart && *apart / NeighbourSteps > -NeighbourBytes &&
           *apart / NeighbourSteps < NeighbourBytes;
  });
}

bool Grouping::areNeighbours(const Group &group, const Footprint &footprint) const {
  const int64_t mostSteps = isa<SCEVConstant>(group.step) ? 0 : NeighbourSteps;
  for (int64_t steps = -mostSteps; steps <= mostSteps; ++steps) {
    const SCEV *moved = evolution_.getAddExpr(
        group.lows.front(),
        evolution_.getMulExpr(group.step,
                              evolution_.getConstant(group.step->getType(), steps, true)));
    const std::optional<int64_t> apart = distance(moved, footprint.low, evolution_);
    if (apart && *apart > -NeighbourBytes && *apart < NeighbourBytes)
      return true;
  }
  return false;
}

/// The outermost loop groups all that moves in step through one array, and leaves it to the
/// runtime to say whether that is too wide. The loops that it falls back on group only neighbours.
bool Grouping::add(const Access &access, const Footprint &footprint, bool isFallback) {
  const auto movesInStep = [&](const Group &group) {
    return group.base == footprint.base && group.copies == footprint.copies &&
           distance(group.step, footprint.step, evolution_) == 0 &&
           ((!isFallback && !loop_.isInnermost()) || areNeighbours(group, footprint));
  };
  auto group = find_if(groups_, movesInStep);
  if (group == groups_.end()) {
    if (groups_.size() == MostGroups)
      return false;
    group = groups_.insert(
        group, {.base = footprint.base, .step = footprint.step, .copies = footprint.copies});
  }
  addExtreme(group->lows, footprint.low, false);
  addExtreme(group->highs, footprint.high, true);
  group->spacings.push_back(footprint.spacing);
  group->rows.push_back(footprint.declaredRow != nullptr ? footprint.declaredRow : footprint.low);
  group->largestInnerStep = group->largestInnerStep && footprint.largestInnerStep
                                ? std::max(group->largestInnerStep, footprint.largestInnerStep)
                                : std::nullopt;
  append_range(group->members, access.references);
  return true;
}

void Grouping::addExtreme(SmallVectorImpl<const SCEV *> &extremes, const SCEV *value,
                          bool keepHigher) {
  for (const SCEV *&known : extremes) {
    if (const std::optional<int64_t> apart = distance(known, value, evolution_)) {
      known = (*apart > 0) == keepHigher ? value : known;
      return;
    }
  }
  extremes.push_back(value);
}

std::optional<int64_t> distance(const SCEV *from, const SCEV *to, ScalarEvolution &evolution) {
  if (from == to)
    return 0;
  const SCEV *difference = evolution.getMinusSCEV(to, from);
  if (!isa<SCEVConstant>(difference))
    difference = ignoringSignedness(difference, evolution);
  const auto *constant = dyn_cast<SCEVConstant>(difference);
  return constant == nullptr ? std::nullopt : constant->getAPInt().trySExtValue();
}

} // namespace pagehint
