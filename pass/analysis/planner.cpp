#include "analysis/planner.h"

#include "analysis/footprint.h"
#include "analysis/loop_legality.h"
#include "analysis/remarks.h"

#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/IntrinsicInst.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostStreamsPerLoop = 32;

/// References further apart than this are separate streams in an innermost loop.
constexpr int64_t WidestInnermostGroup = int64_t{1} << 20;

/// A reference, and what has been decided about it so far.
struct Candidate {
  Reference reference;
  const Loop *home = nullptr;
  /// The innermost stream so far that takes it in.
  std::optional<StreamId> stream;
  std::optional<Refusal> refusal;
};

/// References with group reuse: one brings in what the others then use.
struct Group {
  const SCEV *base;
  const SCEV *step;
  /// The extremes, of which only those that cannot be compared now are kept.
  SmallVector<const SCEV *, 4> lows;
  SmallVector<const SCEV *, 4> highs;
  SmallVector<Candidate *, 4> members;
};

Cover coverOf(ArrayRef<Candidate *> candidates) {
  Cover cover;
  for (const Candidate *candidate : candidates) {
    if (!candidate->stream)
      return {};
    if (!is_contained(cover, *candidate->stream))
      cover.push_back(*candidate->stream);
  }
  return cover;
}

class Planner {
public:
  explicit Planner(const Context &context)
      : context_(context), evolution_(context.evolution), footprints_(context) {}

  Plan run();

private:
  void collect(BasicBlock &block);
  void planLoop(Loop &loop);
  std::vector<Group> groupReferences(const Loop &loop, const TripCount &count);
  void addToGroup(std::vector<Group> &groups, Candidate &candidate, const Footprint &footprint,
                  const Loop &loop);
  void addExtreme(SmallVectorImpl<const SCEV *> &extremes, const SCEV *value, bool keepHigher);
  Stream makeStream(Group &group, const Loop &loop);
  void planBulk(MemIntrinsic &call);
  bool isShort(const Footprint &footprint, const TripCount &count);
  std::optional<int64_t> distance(const SCEV *from, const SCEV *to);

  const Context &context_;
  ScalarEvolution &evolution_;
  Footprints footprints_;
  std::vector<Candidate> candidates_;
  DenseMap<const Loop *, SmallVector<size_t>> candidatesIn_;
  MapVector<MemIntrinsic *, SmallVector<size_t, 2>> bulkCalls_;
  DenseMap<const Loop *, size_t> nestOf_;
  Plan plan_;
};

Plan Planner::run() {
  const ReversePostOrderTraversal<Function *> blocks(&context_.function);
  for (BasicBlock *block : blocks)
    collect(*block);
  for (const BasicBlock *block : blocks)
    if (context_.loops.isLoopHeader(block))
      planLoop(*context_.loops.getLoopFor(block));
  for (const auto &[call, references] : bulkCalls_)
    planBulk(*call);

  for (const Candidate &candidate : candidates_)
    if (!candidate.stream && candidate.refusal)
      remarkOnRefusal(candidate.reference, *candidate.refusal, context_);
  return std::move(plan_);
}

void Planner::collect(BasicBlock &block) {
  const Loop *home = context_.loops.getLoopFor(&block);
  for (Instruction &instruction : block) {
    auto *bulk = dyn_cast<MemIntrinsic>(&instruction);
    if (home == nullptr && bulk == nullptr)
      continue;
    for (const Reference &reference : referencesOf(instruction, context_)) {
      Candidate candidate{.reference = reference, .home = home};
      const bool isSmall = isToSmallObject(reference, context_);
      if (home != nullptr &&
          !evolution_.isLoopInvariant(evolution_.getSCEV(reference.pointer), home))
        candidate.refusal = isSmall ? Refusal::SmallObject : Refusal::NotAffine;
      for (const Loop *loop = home; loop != nullptr && !isSmall; loop = loop->getParentLoop())
        candidatesIn_[loop].push_back(candidates_.size());
      if (bulk != nullptr)
        bulkCalls_[bulk].push_back(candidates_.size());
      candidates_.push_back(candidate);
    }
  }
}

void Planner::planLoop(Loop &loop) {
  const auto outerNest = nestOf_.find(loop.getParentLoop());
  const bool isInNest = outerNest != nestOf_.end();
  if (isInNest) {
    const size_t nest = outerNest->second;
    nestOf_[&loop] = nest;
  }

  const std::optional<TripCount> count = footprints_.tripCount(&loop);
  std::optional<Refusal> refusal;
  if (!canDuplicate(loop))
    refusal = Refusal::CannotDuplicate;
  else if (mayReorderArithmetic(loop))
    refusal = Refusal::ReorderableSum;
  if (refusal || !count) {
    for (const size_t index : candidatesIn_.lookup(&loop)) {
      Candidate &candidate = candidates_[index];
      const auto *moves = dyn_cast<SCEVAddRecExpr>(candidate.reference.offset);
      if (moves != nullptr && moves->getLoop() == &loop)
        candidate.refusal = refusal.value_or(Refusal::UnknownTripCount);
    }
    return;
  }

  LoopPlan loopPlan{.loop = &loop, .backedges = count->backedges, .isCounted = count->isExact};
  for (Group &group : groupReferences(loop, *count))
    loopPlan.streams.push_back(makeStream(group, loop));
  if (loopPlan.streams.empty())
    return;
  if (!isInNest) {
    nestOf_[&loop] = plan_.nests.size();
    plan_.nests.push_back({.root = &loop});
  }
  plan_.nests[nestOf_[&loop]].loops.push_back(std::move(loopPlan));
}

std::vector<Group> Planner::groupReferences(const Loop &loop, const TripCount &count) {
  std::vector<Group> groups;
  const bool isTimeStep = isTimeStepLoop(loop);
  for (const size_t index : candidatesIn_.lookup(&loop)) {
    Candidate &candidate = candidates_[index];
    const std::optional<Footprint> footprint = footprints_.of(candidate.reference, &loop);
    if (!footprint)
      continue;
    if (isShort(*footprint, count))
      candidate.refusal = Refusal::ShortSweep;
    else if (isTimeStep && candidate.home == &loop && !nestOf_.contains(&loop) &&
             !isa<MemIntrinsic>(candidate.reference.access))
      candidate.refusal = Refusal::TimeStepLoop;
    else
      addToGroup(groups, candidate, *footprint, loop);
  }
  return groups;
}

/// An outer loop groups all that moves in step through one array, and leaves it to the runtime to
/// say whether that is too wide. An innermost loop has nothing to fall back on.
void Planner::addToGroup(std::vector<Group> &groups, Candidate &candidate,
                         const Footprint &footprint, const Loop &loop) {
  const SCEV *step = ignoringSignedness(footprint.step, evolution_);
  auto group = find_if(groups, [&](const Group &other) {
    if (other.base != candidate.reference.base ||
        ignoringSignedness(other.step, evolution_) != step)
      return false;
    const std::optional<int64_t> apart = distance(other.lows.front(), footprint.low);
    return !loop.isInnermost() ||
           (apart && *apart > -WidestInnermostGroup && *apart < WidestInnermostGroup);
  });
  if (group == groups.end()) {
    if (groups.size() == MostStreamsPerLoop) {
      candidate.refusal = Refusal::TooManyStreams;
      return;
    }
    group = groups.insert(group, {.base = candidate.reference.base, .step = footprint.step});
  }
  addExtreme(group->lows, footprint.low, false);
  addExtreme(group->highs, footprint.high, true);
  group->members.push_back(&candidate);
}

void Planner::addExtreme(SmallVectorImpl<const SCEV *> &extremes, const SCEV *value,
                         bool keepHigher) {
  for (const SCEV *&known : extremes) {
    if (const std::optional<int64_t> apart = distance(known, value)) {
      known = (*apart > 0) == keepHigher ? value : known;
      return;
    }
  }
  extremes.push_back(value);
}

Stream Planner::makeStream(Group &group, const Loop &loop) {
  Stream stream{.id = plan_.streamCount++,
                .base = group.base,
                .low = evolution_.getSMinExpr(group.lows),
                .high = evolution_.getSMaxExpr(group.highs),
                .step = group.step,
                .cover = coverOf(group.members)};
  for (Candidate *member : group.members) {
    const Reference &reference = member->reference;
    const BasicBlock *latch = member->home->getLoopLatch();
    // Fetching for writing makes a block dirty, which a rare store does not justify.
    stream.writes |= reference.isWrite && latch != nullptr &&
                     context_.dominators.dominates(reference.access->getParent(), latch);
    stream.priority = std::max(stream.priority, reusePriority(reference, loop.getParentLoop()));
    member->stream = stream.id;
  }
  remarkOnStream(group.members.front()->reference, stream, group.members.size(), loop, context_);
  return stream;
}

void Planner::planBulk(MemIntrinsic &call) {
  SmallVector<Candidate *, 2> sides;
  for (const size_t index : bulkCalls_[&call])
    sides.push_back(&candidates_[index]);
  const auto isSmall = [&](const Candidate *side) {
    return isToSmallObject(side->reference, context_);
  };
  if (isa<MemCpyInlineInst, MemSetInlineInst>(call) || all_of(sides, isSmall) ||
      sides.size() != (isa<MemTransferInst>(call) ? 2 : 1) ||
      evolution_.getUnsignedRangeMax(sides.front()->reference.bytes).ult(PAGEHINT_MIN_SWEEP_BYTES))
    return;

  SmallVector<unsigned, 2> priorities;
  for (const Candidate *side : sides) {
    priorities.push_back(reusePriority(side->reference, side->home));
    remarkOnBulk(side->reference, priorities.back(), context_);
  }
  erase_if(sides, isSmall);
  plan_.bulk.push_back(
      {&call, plan_.streamCount, priorities.front(), priorities.back(), coverOf(sides)});
  for (Candidate *side : sides)
    side->stream = plan_.streamCount;
  plan_.streamCount += priorities.size();
}

bool Planner::isShort(const Footprint &footprint, const TripCount &count) {
  const auto *step = dyn_cast<SCEVConstant>(footprint.step);
  const std::optional<int64_t> window = distance(footprint.low, footprint.high);
  if (step == nullptr || !window)
    return false;
  const APInt travel =
      evolution_.getUnsignedRangeMax(count.backedges).umul_sat(step->getAPInt().abs());
  return travel.uadd_sat(APInt(64, *window, true)).ult(PAGEHINT_MIN_SWEEP_BYTES);
}

std::optional<int64_t> Planner::distance(const SCEV *from, const SCEV *to) {
  const auto *constant = dyn_cast<SCEVConstant>(evolution_.getMinusSCEV(
      ignoringSignedness(to, evolution_), ignoringSignedness(from, evolution_)));
  return constant == nullptr ? std::nullopt : constant->getAPInt().trySExtValue();
}

} // namespace

Plan makePlan(const Context &context) { return Planner(context).run(); }

} // namespace pagehint
