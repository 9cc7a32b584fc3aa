#include "analysis/planner.h"

#include "analysis/grouping.h"
#include "analysis/loop_legality.h"
#include "analysis/postponed_loops.h"
#include "analysis/remarks.h"
#include "analysis/reuse.h"
#include "analysis/slicing.h"
#include "opt_out.h"

#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/IntrinsicInst.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostIndirectPerLoop = 6;

/// A sweep with no longer one around it may be one row of an array that its callers sweep.
constexpr uint64_t ShortestRowBytes = 1024;

/// What has been decided so far about a reference.
struct Decision {
  /// The innermost stream that takes it in.
  std::optional<StreamId> stream;
  /// Each further level is more code, and less likely ever to run.
  bool needsFallback = true;
  bool isHintedOtherwise = false; ///< As an indirect reference, or in a bulk call.
  std::optional<Refusal> refusal;
};

class Planner {
public:
  Planner(const Context &context, Planned planned)
      : context_(context), planned_(planned), evolution_(context.evolution), footprints_(context),
        model_(context) {}

  Plan run();

private:
  void collect(BasicBlock &block);
  bool plans(const Loop *loop) const { return planned_ != Planned::Postponed || isPostponed(loop); }
  void planLoop(Loop &loop, Reuse &reuse);
  bool postponeIfAlone(Loop &loop);
  void planStreams(LoopPlan &plan, Reuse &reuse);
  Stream makeStream(Group &group, const LoopPlan &plan, Reuse &reuse);
  std::optional<IterationRange> activeIterations(const Group &group, const LoopPlan &plan);
  void planIndirect(LoopPlan &plan, const Loop &home);
  void planBulk(MemIntrinsic &call, ArrayRef<size_t> sides, Reuse &reuse);
  bool isShort(size_t index, const Footprint &footprint, const LoopPlan &plan);
  bool isIrregular(const Reference &reference);
  Cover coverOf(ArrayRef<size_t> indices) const;

  const Context &context_;
  Planned planned_;
  ScalarEvolution &evolution_;
  Footprints footprints_;
  PolyhedralModel model_;
  SmallObjects smallObjects_{context_};
  std::vector<Reference> references_;
  std::vector<Decision> decisions_; ///< One for each reference.
  DenseMap<const Loop *, SmallVector<size_t>> referencesIn_;
  MapVector<MemIntrinsic *, SmallVector<size_t, 2>> bulkCalls_;
  DenseMap<const Loop *, size_t> nestOf_;
  Plan plan_;
};

/// Whether the reference may change from one iteration of its loop to the next.
bool moves(const Reference &reference) {
  return reference.home != nullptr && (dependsOnIterationOf(reference.base, reference.home) ||
                                       dependsOnIterationOf(reference.offset, reference.home));
}

Plan Planner::run() {
  const ReversePostOrderTraversal<Function *> blocks(&context_.function);
  for (BasicBlock *block : blocks)
    collect(*block);
  if (references_.empty())
    return {};

  Reuse reuse(references_, footprints_, model_, context_);
  for (const BasicBlock *block : blocks)
    if (context_.loops.isLoopHeader(block) && plans(context_.loops.getLoopFor(block)))
      planLoop(*context_.loops.getLoopFor(block), reuse);
  for (const auto &[call, sides] : bulkCalls_)
    if (planned_ != Planned::Postponed)
      planBulk(*call, sides, reuse);

  for (const auto &[reference, decision] : zip(references_, decisions_)) {
    if (decision.stream || decision.isHintedOtherwise)
      remarkOnCoverage(reference, context_);
    else if (decision.refusal && planned_ != Planned::Postponed)
      remarkOnRefusal(reference, *decision.refusal, context_);
  }
  plan_.addedLoads = footprints_.addedLoads();
  return std::move(plan_);
}

void Planner::collect(BasicBlock &block) {
  const Loop *home = context_.loops.getLoopFor(&block);
  for (Instruction &instruction : block) {
    auto *bulk = dyn_cast<MemIntrinsic>(&instruction);
    if (home == nullptr && bulk == nullptr)
      continue;
    for (const Reference &reference : referencesOf(instruction, context_)) {
      const bool isSmall = smallObjects_.holds(reference);
      if (isSmall || isSkipped(instruction, home)) {
        if (moves(reference) && planned_ != Planned::Postponed)
          remarkOnRefusal(reference, isSmall ? Refusal::SmallObject : Refusal::OptedOut, context_);
        continue;
      }
      for (const Loop *loop = home; loop != nullptr; loop = loop->getParentLoop())
        referencesIn_[loop].push_back(references_.size());
      if (bulk != nullptr)
        bulkCalls_[bulk].push_back(references_.size());
      references_.push_back(reference);
      decisions_.push_back(
          {.refusal = moves(reference) ? std::optional(Refusal::NotAffine) : std::nullopt});
    }
  }
}

void Planner::planLoop(Loop &loop, Reuse &reuse) {
  const auto outerNest = nestOf_.find(loop.getParentLoop());
  const bool isInNest = outerNest != nestOf_.end();
  if (isInNest) {
    const size_t nest = outerNest->second;
    nestOf_[&loop] = nest;
  }
  if (!referencesIn_.contains(&loop))
    return;

  const std::optional<TripCount> count = footprints_.tripCount(&loop);
  std::optional<Refusal> refusal;
  if (!canDuplicate(loop))
    refusal = Refusal::CannotDuplicate;
  else if (planned_ != Planned::Postponed && roundingDependsOnStrips(loop, context_))
    refusal = Refusal::FlexibleRounding;
  if (refusal == Refusal::FlexibleRounding && count && postponeIfAlone(loop))
    return;
  if (refusal || !count) {
    for (const size_t index : referencesIn_[&loop])
      if (references_[index].home == &loop && decisions_[index].refusal)
        decisions_[index].refusal = refusal.value_or(Refusal::UnknownTripCount);
    return;
  }

  LoopPlan plan{.loop = &loop, .backedges = count->backedges, .isCounted = count->isExact};
  planStreams(plan, reuse);
  // Rows are often too short to look ahead in, so the loop over them does that if it can.
  if (loop.isInnermost())
    planIndirect(plan, loop);
  for (const Loop *inner : loop)
    if (inner->isInnermost() && !plan.slice)
      planIndirect(plan, *inner);
  if (plan.streams.empty() && plan.indirect.empty())
    return;
  if (!isInNest) {
    nestOf_[&loop] = plan_.nests.size();
    plan_.nests.push_back({.root = &loop});
  }
  plan_.nests[nestOf_[&loop]].loops.push_back(std::move(plan));
}

/// Later it could not be told which references an outer loop hints.
bool Planner::postponeIfAlone(Loop &loop) {
  const ArrayRef<size_t> indices = referencesIn_[&loop];
  if (planned_ != Planned::AllButPostponed || any_of(indices, [&](size_t index) {
        return decisions_[index].stream || decisions_[index].isHintedOtherwise;
      }))
    return false;
  postpone(loop);
  for (const size_t index : indices)
    decisions_[index].refusal.reset();
  return true;
}

void Planner::planStreams(LoopPlan &plan, Reuse &reuse) {
  const Loop &loop = *plan.loop;
  Grouping grouping(loop, evolution_);
  const bool isTimeStep = !nestOf_.contains(&loop) && isTimeStepLoop(loop);
  for (const size_t index : referencesIn_[&loop]) {
    const Reference &reference = references_[index];
    const bool isFallback = decisions_[index].stream.has_value();
    const std::optional<Footprint> footprint =
        decisions_[index].needsFallback ? footprints_.of(reference, &loop) : std::nullopt;
    if (!footprint || (isFallback && isTransposed(*footprint)))
      continue;
    if (isShort(index, *footprint, plan))
      decisions_[index].refusal = Refusal::ShortSweep;
    else if (isTimeStep && reference.home == &loop && !isa<MemIntrinsic>(reference.access))
      decisions_[index].refusal = Refusal::TimeStepLoop;
    else if (!grouping.add(index, *footprint, isFallback))
      decisions_[index].refusal = Refusal::TooManyStreams;
  }
  for (Group &group : grouping.groups())
    plan.streams.push_back(makeStream(group, plan, reuse));
}

Stream Planner::makeStream(Group &group, const LoopPlan &plan, Reuse &reuse) {
  Stream stream{.id = plan_.streamCount++,
                .base = group.base,
                .low = evolution_.getSMinExpr(group.lows),
                .high = evolution_.getSMaxExpr(group.highs),
                .step = group.step,
                .active = activeIterations(group, plan),
                .cover = coverOf(group.members),
                .place = references_[group.members.front()].access->getDebugLoc()};
  const bool isNarrow = isSurelyNarrow(group, evolution_);
  if (const SCEV *spacing = evolution_.getUMaxExpr(group.spacings);
      !isNarrow && footprints_.canComputeBefore(spacing, plan.loop))
    stream.spacing = spacing;
  Reuse::Verdict best;
  for (const size_t index : group.members) {
    const Reference &reference = references_[index];
    const BasicBlock *latch = reference.home->getLoopLatch();
    // Fetching for writing makes a block dirty, which a rare store does not justify.
    stream.writes |= reference.isWrite && latch != nullptr &&
                     context_.dominators.dominates(reference.access->getParent(), latch);
    Reuse::Verdict verdict = reuse.of(reference, plan.loop);
    if (verdict.priority > best.priority)
      best = std::move(verdict);
    // Below a fallback that moves by whole rows, only a single row could still be too wide.
    const bool isSecondRowLevel =
        decisions_[index].stream && !isa<SCEVConstant>(group.step) && group.largestInnerStep;
    decisions_[index].needsFallback = !isNarrow && !isSecondRowLevel;
    decisions_[index].stream = stream.id;
  }
  stream.priority = best.priority;
  stream.reuse = reuse.levelsOf(best, *plan.loop);
  const Reference &first = references_[group.members.front()];
  remarkOnStream(first, stream, group.members.size(), *plan.loop, context_);
  remarkOnReuse(first, best, *plan.loop, context_);
  return stream;
}

std::optional<IterationRange> Planner::activeIterations(const Group &group, const LoopPlan &plan) {
  const auto isGuarded = [&](size_t index) {
    return isGuardedByCounter(*references_[index].access, *plan.loop, context_);
  };
  if (!plan.isCounted || !all_of(group.members, isGuarded))
    return std::nullopt;
  SmallVector<const SCEV *> firsts;
  SmallVector<const SCEV *> lasts;
  const IterationRange all{evolution_.getZero(plan.backedges->getType()), plan.backedges};
  for (const size_t index : group.members) {
    const std::optional<IterationRange> range =
        model_.activeIterations(references_[index], *plan.loop, all);
    if (!range || !footprints_.canComputeBefore(range->first, plan.loop) ||
        !footprints_.canComputeBefore(range->last, plan.loop))
      return std::nullopt;
    firsts.push_back(range->first);
    lasts.push_back(range->last);
  }
  return IterationRange{evolution_.getSMinExpr(firsts), evolution_.getSMaxExpr(lasts)};
}

/// Plans the irregular references of `home`, which is the plan's loop or a child of it.
void Planner::planIndirect(LoopPlan &plan, const Loop &home) {
  if (evolution_.getUnsignedRangeMax(plan.backedges).ult(PAGEHINT_MIN_INDIRECT_ITERATIONS))
    return;
  SmallVector<Value *> lookedAhead;
  for (const size_t index : referencesIn_.lookup(&home)) {
    const Reference &reference = references_[index];
    Decision &decision = decisions_[index];
    if (decision.stream || decision.isHintedOtherwise || !isIrregular(reference))
      continue;
    const auto isSame = [&](const Indirect &other) { return other.pointer == reference.pointer; };
    if (const auto same = find_if(plan.indirect, isSame); same != plan.indirect.end()) {
      same->writes |= reference.isWrite;
      decision.isHintedOtherwise = true;
      continue;
    }
    Indirect indirect{.base = footprints_.baseBefore(reference, plan.loop),
                      .pointer = reference.pointer,
                      .writes = reference.isWrite,
                      .place = reference.access->getDebugLoc()};
    if (indirect.base == nullptr || plan.indirect.size() == MostIndirectPerLoop)
      continue;

    const bool canSample =
        &home == plan.loop &&
        context_.dominators.dominates(reference.pointer, home.getLoopLatch()->getTerminator());
    // Looking ahead would find each position only where it is now.
    const bool isPosition = isCursor(reference.pointer, home, evolution_);
    lookedAhead.push_back(reference.pointer);
    if (std::optional<Slice> slice =
            isPosition ? std::nullopt
                       : sliceFor(lookedAhead, *plan.loop, home, footprints_, context_)) {
      plan.slice = std::move(slice);
    } else {
      lookedAhead.pop_back();
      decision.refusal = Refusal::UnsafeLookAhead;
      if (!canSample)
        continue;
      indirect.method = isPosition ? Indirect::Method::Cursor : Indirect::Method::Sample;
    }
    decision.isHintedOtherwise = true;
    plan.indirect.push_back(indirect);
    remarkOnIndirect(reference, indirect, *plan.loop, context_);
  }
}

bool Planner::isIrregular(const Reference &reference) {
  return moves(reference) && !isa<MemIntrinsic>(reference.access) &&
         !hasSmallRange(reference, context_) && reference.home->isLoopSimplifyForm() &&
         !footprints_.of(reference, reference.home);
}

void Planner::planBulk(MemIntrinsic &call, ArrayRef<size_t> sides, Reuse &reuse) {
  if (is_contained({Intrinsic::memcpy_inline, Intrinsic::memset_inline}, call.getIntrinsicID()) ||
      call.getDestAddressSpace() != 0 ||
      (isa<MemTransferInst>(call) && cast<MemTransferInst>(call).getSourceAddressSpace() != 0) ||
      evolution_.getUnsignedRangeMax(references_[sides.front()].bytes)
          .ult(PAGEHINT_MIN_SWEEP_BYTES))
    return;
  BulkPlan bulk{.call = &call, .cover = coverOf(sides)};
  for (const size_t index : sides) {
    const Reference &side = references_[index];
    const unsigned priority = reuse.of(side, nullptr).priority;
    (side.isWrite ? bulk.destinationPriority : bulk.sourcePriority) = priority;
    decisions_[index].isHintedOtherwise = true;
    remarkOnBulk(side, priority, context_);
  }
  plan_.bulk.push_back(std::move(bulk));
}

bool Planner::isShort(size_t index, const Footprint &footprint, const LoopPlan &plan) {
  const auto *step = dyn_cast<SCEVConstant>(footprint.step);
  const std::optional<int64_t> window =
      step != nullptr ? distance(footprint.low, footprint.high, evolution_) : std::nullopt;
  if (!window)
    return false;
  const APInt travel =
      evolution_.getUnsignedRangeMax(plan.backedges).umul_sat(step->getAPInt().abs());
  const Loop *outer = plan.loop->getParentLoop();
  const bool mayBeRow = !decisions_[index].stream &&
                        (outer == nullptr || dependsOnIterationOf(references_[index].base, outer));
  return travel.uadd_sat(APInt(64, *window, true))
      .ult(mayBeRow ? ShortestRowBytes : PAGEHINT_MIN_SWEEP_BYTES);
}

Cover Planner::coverOf(ArrayRef<size_t> indices) const {
  Cover cover;
  for (const size_t index : indices) {
    const std::optional<StreamId> stream = decisions_[index].stream;
    if (!stream)
      return {};
    if (!is_contained(cover, *stream))
      cover.push_back(*stream);
  }
  return cover;
}

} // namespace

Plan makePlan(const Context &context, Planned planned) { return Planner(context, planned).run(); }

} // namespace pagehint
