#include "analysis/planner.h"

#include "analysis/grouping.h"
#include "analysis/loop_legality.h"
#include "analysis/polyhedral.h"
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

constexpr size_t MostIndirectArrays = 6;

/// A sweep with no longer one around it may be one row of an array that its callers sweep.
constexpr uint64_t ShortestRowBytes = 1024;

/// What has been decided so far about a reference.
struct Decision {
  /// The innermost stream that takes it in.
  std::optional<StreamId> stream;
  /// Each further level is more code, and less likely ever to run.
  bool needsFallback = true;
  bool isHintedOtherwise = false; ///< As an indirect reference, or in a bulk call.
  std::optional<Omission> omission;
};

class Planner {
public:
  explicit Planner(Description &description)
      : description_(description), context_(description.context()), evolution_(context_.evolution),
        families_(description.families()), model_(context_), remarks_(families_, context_) {}

  Plan run();

private:
  void collect(BasicBlock &block);
  void planLoop(Loop &loop, Reuse &reuse);
  void planStreams(LoopPlan &plan, Reuse &reuse);
  Stream makeStream(Group &group, const LoopPlan &plan, Reuse &reuse);
  std::optional<IterationRange> activeIterations(const Group &group, const LoopPlan &plan);
  void planIndirect(LoopPlan &plan, const Loop &home);
  bool chooseMethod(Indirect &indirect, LoopPlan &plan, const Loop &home);
  void planBulk(MemIntrinsic &call, const References &sides, Reuse &reuse);
  bool isShort(const Reference &reference, const Footprint &footprint, const LoopPlan &plan);
  bool isIrregular(const Reference &reference);
  Cover coverOf(const References &references) const;
  void omit(const References &references, Omission omission);

  Description &description_;
  const Context &context_;
  ScalarEvolution &evolution_;
  const Families &families_;
  PolyhedralModel model_;
  HintRemarks remarks_;
  SmallObjects smallObjects_{context_};
  /// For the references that may be to large arrays, in program order.
  MapVector<const Reference *, Decision> decisions_;
  DenseMap<const Loop *, References> referencesIn_;
  MapVector<MemIntrinsic *, References> bulkCalls_;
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
  if (decisions_.empty())
    return {};

  Reuse reuse(to_vector(make_first_range(decisions_)), description_);
  for (const BasicBlock *block : blocks)
    if (context_.loops.isLoopHeader(block))
      planLoop(*context_.loops.getLoopFor(block), reuse);
  for (const auto &[call, sides] : bulkCalls_)
    planBulk(*call, sides, reuse);

  for (const auto &[reference, decision] : decisions_) {
    if (decision.stream || decision.isHintedOtherwise)
      remarks_.onCoverage(*reference);
    else if (decision.omission)
      remarks_.onOmission(*reference, *decision.omission);
  }
  return std::move(plan_);
}

void Planner::collect(BasicBlock &block) {
  const Loop *home = context_.loops.getLoopFor(&block);
  if ((home == nullptr && none_of(block, IsaPred<MemIntrinsic>)) || families_.isLeftOver(&block))
    return;
  for (const Reference &reference : description_.referencesIn(&block)) {
    auto *bulk = dyn_cast<MemIntrinsic>(reference.access);
    if (home == nullptr && bulk == nullptr)
      continue;
    const bool isSmall = smallObjects_.holds(reference);
    if (isSmall || isTurnedOff(Feature::Hints, *reference.access, home)) {
      if (moves(reference))
        remarks_.onOmission(reference, isSmall ? Omission::SmallObject : Omission::OptedOut);
      continue;
    }
    for (const Loop *loop = home; loop != nullptr; loop = loop->getParentLoop())
      referencesIn_[loop].push_back(&reference);
    if (bulk != nullptr)
      bulkCalls_[bulk].push_back(&reference);
    decisions_[&reference].omission =
        moves(reference) ? std::optional(Omission::NotAffine) : std::nullopt;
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

  const std::optional<TripCount> count = description_.tripCounts().of(&loop);
  if (const bool canCut = canCutIntoStrips(loop); !canCut || !count) {
    for (const Reference *reference : referencesIn_[&loop])
      if (reference->home == &loop && decisions_[reference].omission)
        decisions_[reference].omission = canCut ? Omission::UnknownTripCount : Omission::CannotCut;
    return;
  }

  LoopPlan plan{.loop = &loop, .backedges = count->backedges, .isCounted = count->isExact};
  planStreams(plan, reuse);
  // Rows are often too short to look ahead in, so the loop over them does that if it can.
  if (loop.isInnermost())
    planIndirect(plan, loop);
  for (const Loop *inner : loop)
    if (inner->isInnermost())
      planIndirect(plan, *inner);
  if (plan.streams.empty() && plan.indirect.empty())
    return;
  if (!isInNest) {
    nestOf_[&loop] = plan_.nests.size();
    plan_.nests.push_back({.root = &loop});
  }
  plan_.nests[nestOf_[&loop]].loops.push_back(std::move(plan));
}

void Planner::planStreams(LoopPlan &plan, Reuse &reuse) {
  const Loop &loop = *plan.loop;
  const auto needsStream = [&](const Reference *reference) {
    const auto *decision = decisions_.find(reference);
    return decision != decisions_.end() && decision->second.needsFallback;
  };
  if (none_of(referencesIn_[&loop], needsStream))
    return;
  Grouping grouping(loop, evolution_);
  const bool isTimeStep = !nestOf_.contains(&loop) && isTimeStepLoop(loop);
  for (const Access &access : description_.estimatesOf(loop)) {
    if (!all_of(access.references, needsStream))
      continue;
    const Reference &reference = *access.references.front();
    const bool isFallback = decisions_[&reference].stream.has_value();
    const std::optional<Footprint> footprint = footprintOf(access, loop, description_);
    if (!footprint)
      continue;
    if (isShort(reference, *footprint, plan))
      omit(access.references, Omission::ShortSweep);
    else if (isTimeStep && reference.home == &loop && !isa<MemIntrinsic>(reference.access))
      omit(access.references, Omission::TimeStepLoop);
    else if (!grouping.add(access, *footprint, isFallback))
      omit(access.references, Omission::TooManyStreams);
  }
  for (Group &group : grouping.groups())
    plan.streams.push_back(makeStream(group, plan, reuse));
}

Stream Planner::makeStream(Group &group, const LoopPlan &plan, Reuse &reuse) {
  const Reference &first = *group.members.front();
  Stream stream{.id = plan_.streamCount++,
                .base = group.base,
                .low = evolution_.getSMinExpr(group.lows),
                .high = evolution_.getSMaxExpr(group.highs),
                .step = group.step,
                .copies = group.copies,
                .active = activeIterations(group, plan),
                .cover = coverOf(group.members),
                .place = first.access->getDebugLoc()};
  const bool isNarrow = isSurelyNarrow(group, evolution_);
  if (const SCEV *spacing = evolution_.getUMaxExpr(group.spacings);
      !isNarrow && isKnownBefore(spacing, plan.loop->getHeader(), context_))
    stream.spacing = spacing;
  Reuse::Verdict best;
  SmallPtrSet<const Access *, 8> asked;
  for (const Reference *reference : group.members) {
    const BasicBlock *latch = reference->home->getLoopLatch();
    // Fetching for writing makes a block dirty, which a rare store does not justify.
    stream.writes |= reference->isWrite && !reference->isMasked && latch != nullptr &&
                     context_.dominators.dominates(reference->access->getParent(), latch);
    if (asked.insert(description_.estimateOf(*reference, *plan.loop)).second)
      if (Reuse::Verdict verdict = reuse.of(*reference, plan.loop);
          verdict.priority > best.priority)
        best = std::move(verdict);
    // Below a fallback that moves by whole rows, only a single row could still be too wide.
    Decision &decision = decisions_[reference];
    const bool isSecondRowLevel =
        decision.stream && !isa<SCEVConstant>(group.step) && group.largestInnerStep;
    decision.needsFallback = !isNarrow && !isSecondRowLevel;
    decision.stream = stream.id;
  }
  stream.priority = best.priority;
  stream.reuse = reuse.levelsOf(best, *plan.loop);
  remarks_.onStream(group.members, stream, *plan.loop);
  remarks_.onReuse(first, best, *plan.loop);
  return stream;
}

std::optional<IterationRange> Planner::activeIterations(const Group &group, const LoopPlan &plan) {
  const auto isGuarded = [&](const Reference *reference) {
    return isGuardedByCounter(*reference->access, *plan.loop, context_);
  };
  if (!plan.isCounted || !all_of(group.members, isGuarded))
    return std::nullopt;
  SmallVector<const SCEV *> firsts;
  SmallVector<const SCEV *> lasts;
  const IterationRange all{evolution_.getZero(plan.backedges->getType()), plan.backedges};
  for (const Reference *reference : group.members) {
    const std::optional<IterationRange> range =
        model_.activeIterations(*reference, *plan.loop, all);
    if (!range || !isKnownBefore(range->first, plan.loop->getHeader(), context_) ||
        !isKnownBefore(range->last, plan.loop->getHeader(), context_))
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
  MapVector<std::pair<const SCEV *, Indirect::Method>, References> byArray;
  for (const Reference *reference : referencesIn_.lookup(&home))
    if (const Decision &decision = decisions_[reference];
        !decision.stream && !decision.isHintedOtherwise && isIrregular(*reference))
      if (const SCEV *base = description_.baseBefore(*reference, *plan.loop)) {
        // Looking ahead would find each position only where it is now.
        const bool isPosition = isCursor(reference->pointer, home, evolution_);
        byArray[{base, isPosition ? Indirect::Method::Cursor : Indirect::Method::LookAhead}]
            .push_back(reference);
      }

  for (const auto &[key, references] : byArray) {
    if (plan.indirect.size() == MostIndirectArrays)
      return;
    Indirect indirect{.base = key.first,
                      .writes = any_of(references, std::mem_fn(&Reference::isWrite)),
                      .method = key.second};
    SmallPtrSet<const SCEV *, 8> addresses;
    copy_if(references, std::back_inserter(indirect.references), [&](const Reference *reference) {
      return addresses.insert(reference->address).second;
    });
    if (!chooseMethod(indirect, plan, home)) {
      omit(references, Omission::UnsafeLookAhead);
      continue;
    }
    for (const Reference *reference : references)
      decisions_[reference].isHintedOtherwise = true;
    remarks_.onIndirect(indirect, *plan.loop);
    plan.indirect.push_back(std::move(indirect));
  }
}

/// Returns false if the loop can neither look ahead nor take samples.
bool Planner::chooseMethod(Indirect &indirect, LoopPlan &plan, const Loop &home) {
  if (indirect.method == Indirect::Method::LookAhead) {
    References all = indirect.references;
    // The rows of a sparse matrix may be so short that their remainders are most of them.
    if (const Family *family = families_.of(home); family != nullptr && &home != plan.loop)
      for (BasicBlock *block : family->blocks)
        for (const Reference &other : description_.referencesIn(block))
          if (families_.isLeftOver(block) && other.base == all.front()->base &&
              other.isWrite == all.front()->isWrite)
            all.push_back(&other);
    const size_t own = all.size();
    for (const Indirect &other : plan.indirect)
      if (other.method == Indirect::Method::LookAhead)
        append_range(all, other.references);
    if (std::optional<Slice> slice = sliceFor(all, *plan.loop, description_)) {
      plan.slice = std::move(slice);
      indirect.references.assign(all.begin(), all.begin() + own);
      return true;
    }
    indirect.method = Indirect::Method::Sample;
  }
  return &home == plan.loop && context_.dominators.dominates(indirect.references.front()->pointer,
                                                             home.getLoopLatch()->getTerminator());
}

bool Planner::isIrregular(const Reference &reference) {
  if (!moves(reference) || isa<MemIntrinsic>(reference.access) ||
      hasSmallRange(reference, context_) || !reference.home->isLoopSimplifyForm())
    return false;
  const Access *access = description_.estimateOf(reference, *reference.home);
  return access == nullptr || access->base == nullptr;
}

void Planner::planBulk(MemIntrinsic &call, const References &sides, Reuse &reuse) {
  if (is_contained({Intrinsic::memcpy_inline, Intrinsic::memset_inline}, call.getIntrinsicID()) ||
      call.getDestAddressSpace() != 0 ||
      (isa<MemTransferInst>(call) && cast<MemTransferInst>(call).getSourceAddressSpace() != 0) ||
      evolution_.getUnsignedRangeMax(sides.front()->bytes).ult(PAGEHINT_MIN_SWEEP_BYTES))
    return;
  BulkPlan bulk{.call = &call, .cover = coverOf(sides)};
  for (const Reference *side : sides) {
    const unsigned priority = reuse.of(*side, nullptr).priority;
    (side->isWrite ? bulk.destinationPriority : bulk.sourcePriority) = priority;
    decisions_[side].isHintedOtherwise = true;
    remarks_.onBulk(*side, priority);
  }
  plan_.bulk.push_back(std::move(bulk));
}

bool Planner::isShort(const Reference &reference, const Footprint &footprint,
                      const LoopPlan &plan) {
  const auto *step = dyn_cast<SCEVConstant>(footprint.step);
  const std::optional<int64_t> window =
      step != nullptr ? distance(footprint.low, footprint.high, evolution_) : std::nullopt;
  if (!window)
    return false;
  const APInt travel = evolution_.getUnsignedRangeMax(plan.backedges)
                           .umul_sat(step->getAPInt().abs() * footprint.copies);
  const Loop *outer = plan.loop->getParentLoop();
  const bool mayBeRow = !decisions_[&reference].stream &&
                        (outer == nullptr || dependsOnIterationOf(reference.base, outer));
  return travel.uadd_sat(APInt(64, *window, true))
      .ult(mayBeRow ? ShortestRowBytes : PAGEHINT_MIN_SWEEP_BYTES);
}

Cover Planner::coverOf(const References &references) const {
  Cover cover;
  for (const Reference *reference : references) {
    const std::optional<StreamId> stream = decisions_.lookup(reference).stream;
    if (!stream)
      return {};
    if (!is_contained(cover, *stream))
      cover.push_back(*stream);
  }
  return cover;
}

void Planner::omit(const References &references, Omission omission) {
  for (const Reference *reference : references)
    decisions_[reference].omission = omission;
}

} // namespace

Plan makePlan(Description &description) { return Planner(description).run(); }

} // namespace pagehint
