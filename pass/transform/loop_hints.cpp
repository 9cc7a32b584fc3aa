#include "transform/loop_hints.h"

#include "transform/look_ahead.h"

#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/MDBuilder.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

/// A strip that no loop gets to the end of.
constexpr uint64_t WholeLoop = uint64_t{1} << 62;

BasicBlock *latchExitOf(const Loop &loop) {
  if (auto *branch = dyn_cast<BranchInst>(loop.getLoopLatch()->getTerminator()))
    for (BasicBlock *successor : branch->successors())
      if (!loop.contains(successor))
        return successor;
  return nullptr;
}

Instruction *splitForRareCase(Value *condition, Instruction *before) {
  MDNode *weights = MDBuilder(before->getContext()).createUnlikelyBranchWeights();
  return SplitBlockAndInsertIfThen(condition, before, false, weights);
}

} // namespace

Value *Declined::leavesUnhinted(const Cover &cover, IRBuilder<> &builder) const {
  SmallVector<Value *, 2> declined;
  for (const StreamId stream : cover)
    declined.push_back(values_[stream]);
  return declined.empty() ? builder.getTrue() : builder.CreateOr(declined);
}

LoopHints::LoopHints(const LoopPlan &plan, Value *sweepMask, SCEVExpander &expander,
                     const Context &context)
    : plan_(plan), sweepMask_(sweepMask) {
  const Loop &loop = *plan.loop;
  ScalarEvolution &evolution = context.evolution;
  shape_ = {.header = loop.getHeader(),
            .entry = loop.getLoopPreheader()->getTerminator(),
            .backedge = loop.getLoopLatch()->getTerminator(),
            .latchExit = latchExitOf(loop)};
  IRBuilder<> builder(shape_.entry);
  // These may be poison where the loop would not have used them, and they are branched on.
  const auto compute = [&](const SCEV *value) {
    Value *result = expander.expandCodeFor(value, value->getType(), shape_.entry);
    return isa<ConstantInt>(result) || result->getType()->isPointerTy()
               ? result
               : builder.CreateFreeze(result);
  };

  if (loop.isInnermost()) {
    for (PHINode &phi : loop.getHeader()->phis()) {
      if (!evolution.isSCEVable(phi.getType()) || evolution.getTypeSizeInBits(phi.getType()) > 64)
        continue;
      const auto *recurrence = dyn_cast<SCEVAddRecExpr>(evolution.getSCEV(&phi));
      if (recurrence != nullptr && recurrence->getLoop() == &loop)
        if (const auto *step = dyn_cast<SCEVConstant>(recurrence->getStepRecurrence(evolution)))
          shape_.inductions.push_back({&phi, step->getValue()});
    }
  }

  backedges_ = compute(plan.backedges);
  shape_.backedges = plan.isCounted ? backedges_ : nullptr;
  for (const Indirect &reference : plan.indirect)
    indirectArrays_.push_back(compute(reference.base));
  for (const Stream &stream : plan.streams) {
    Sweep sweep{.stream = &stream,
                .base = compute(stream.base),
                .step = compute(stream.step),
                .window = compute(evolution.getMinusSCEV(stream.high, stream.low))};
    sweep.signedWindow = sweep.window;
    sweep.origin = compute(stream.low);
    if (!evolution.isKnownNonNegative(stream.step)) {
      Value *descends = builder.CreateIsNeg(sweep.step);
      sweep.signedWindow =
          builder.CreateSelect(descends, builder.CreateNeg(sweep.window), sweep.window);
      sweep.origin = builder.CreateSelect(descends, builder.CreateAdd(sweep.origin, sweep.window),
                                          sweep.origin);
    }
    Value *steps = backedges_;
    if (stream.active) {
      sweep.firstIteration = compute(stream.active->first);
      steps = builder.CreateSub(compute(stream.active->last), sweep.firstIteration);
      sweep.iterations = builder.CreateAdd(steps, builder.getInt64(1));
      sweep.origin =
          builder.CreateAdd(sweep.origin, builder.CreateMul(sweep.firstIteration, sweep.step));
    }
    sweep.length = builder.CreateAdd(builder.CreateMul(steps, sweep.step), sweep.signedWindow);
    if (stream.active)
      sweep.length =
          builder.CreateSelect(builder.CreateIsNeg(steps), builder.getInt64(0), sweep.length);
    for (const ReuseLevel &level : stream.reuse)
      sweep.footprints.push_back(compute(level.footprint));
    sweeps_.push_back(std::move(sweep));
  }
}

void LoopHints::emit(RuntimeCalls &calls, Declined &declined) {
  Value *stripLength = sweeps_.empty() ? ConstantInt::get(backedges_->getType(), WholeLoop)
                                       : emitPrologue(calls, declined);
  const Strips strips = stripMine(shape_, stripLength);
  if (!plan_.indirect.empty())
    emitIndirect(strips, calls);
  emitSteadyState(strips, calls);
  if (strips.after != nullptr && !sweeps_.empty())
    emitEpilogue(strips, calls);
}

Value *LoopHints::crossesBoundary(const Sweep &sweep, IRBuilder<> &builder) const {
  // Taking a fresh allocation's address would count as its escape, and weaken alias analysis.
  // Boundaries that are measured from its start do as well.
  Value *first = sweep.origin;
  if (!isNoAliasCall(getUnderlyingObject(sweep.base)))
    first = builder.CreateAdd(
        builder.CreateFreeze(builder.CreatePtrToInt(sweep.base, builder.getInt64Ty())), first);
  Value *changedBits = builder.CreateXor(first, builder.CreateAdd(first, sweep.length));
  return builder.CreateIsNotNull(builder.CreateAnd(changedBits, sweepMask_));
}

/// Asks the runtime about each sweep, and announces those that it accepts. Returns the length of
/// a strip.
Value *LoopHints::emitPrologue(RuntimeCalls &calls, Declined &declined) {
  IRBuilder<> builder(shape_.entry);
  SmallVector<Value *> wanted;
  for (const Sweep &sweep : sweeps_)
    wanted.push_back(builder.CreateAnd(declined.leavesUnhinted(sweep.stream->cover, builder),
                                       crossesBoundary(sweep, builder)));
  anyWanted_ = builder.CreateOr(wanted);
  BasicBlock *skipped = builder.GetInsertBlock();
  Instruction *prologueEnd = splitForRareCase(anyWanted_, shape_.entry);
  prologueEnd->getParent()->setName("pagehint.prologue");

  IRBuilder<> merge(shape_.entry);
  const auto merged = [&](Value *inPrologue, Value *otherwise) {
    PHINode *phi = merge.CreatePHI(inPrologue->getType(), 2);
    phi->addIncoming(inPrologue, prologueEnd->getParent());
    phi->addIncoming(otherwise, skipped);
    return phi;
  };

  builder.SetInsertPoint(prologueEnd);
  Value *zero = builder.getInt64(0);
  Value *stripLength = builder.getInt64(WholeLoop);
  for (const auto &[sweep, isWanted] : zip(sweeps_, wanted)) {
    Value *most = calls.planSweep(
        builder, *sweep.stream, builder.CreatePtrAdd(sweep.base, sweep.origin),
        builder.CreateSelect(isWanted, sweep.step, zero), sweep.window, sweeps_.size());
    Value *isDeclined = builder.CreateIsNull(most);
    sweep.isHinted = builder.CreateAnd(isWanted, builder.CreateNot(isDeclined));
    stripLength = builder.CreateBinaryIntrinsic(
        Intrinsic::umin, stripLength, builder.CreateSelect(sweep.isHinted, most, stripLength));
    calls.prefetch(builder, *sweep.stream, range(sweep, zero, sweep.length, builder));
    sweep.priority = builder.getInt32(sweep.stream->priority);
    if (!sweep.footprints.empty()) {
      Value *priority = sweep.priority;
      for (const auto &[level, footprint] : zip(sweep.stream->reuse, sweep.footprints))
        priority = RuntimeCalls::planReuse(builder, priority, level.depth, footprint);
      sweep.priority = merged(priority, sweep.priority);
    }
    sweep.isHinted = merged(sweep.isHinted, builder.getFalse());
    declined.set(sweep.stream->id, merged(isDeclined, builder.getFalse()));
  }
  return merged(stripLength, builder.getInt64(WholeLoop));
}

/// Prefetches from the leading reference on, and releases what the trailing one has just left.
void LoopHints::emitSteadyState(const Strips &strips, RuntimeCalls &calls) {
  IRBuilder<> builder(strips.between);
  Value *zero = builder.getInt64(0);
  Value *nowDone = builder.CreateAdd(strips.done, strips.length);
  for (const Sweep &sweep : sweeps_) {
    Value *stripStart = builder.CreateMul(progress(sweep, strips.done, builder), sweep.step);
    Value *passed = progress(sweep, nowDone, builder);
    Value *stripEnd = builder.CreateMul(passed, sweep.step);
    // What the next iteration shares with the last is not new.
    Value *stride = builder.CreateSelect(builder.CreateIsNeg(sweep.step),
                                         builder.CreateNeg(sweep.step), sweep.step);
    Value *shared = builder.CreateSelect(builder.CreateICmpUGT(sweep.window, stride),
                                         builder.CreateSub(sweep.signedWindow, sweep.step), zero);
    Value *lead = builder.CreateAdd(stripEnd, shared);
    Value *rest = builder.CreateSub(sweep.length, lead);
    if (sweep.iterations != nullptr)
      rest = builder.CreateSelect(builder.CreateICmpEQ(passed, sweep.iterations), zero, rest);
    const HintRange ahead = range(sweep, lead, rest, builder);
    const HintRange behind =
        range(sweep, stripStart, builder.CreateSub(stripEnd, stripStart), builder);
    calls.prefetchAndRelease(builder, *sweep.stream, ahead, behind, sweep.priority);
  }
}

void LoopHints::emitEpilogue(const Strips &strips, RuntimeCalls &calls) {
  IRBuilder<> builder(splitForRareCase(anyWanted_, strips.after));
  for (const Sweep &sweep : sweeps_) {
    Value *stripStart = builder.CreateMul(progress(sweep, strips.done, builder), sweep.step);
    // Only a counted loop is sure to have come as far as was announced.
    Value *rest = plan_.isCounted
                      ? builder.CreateSub(sweep.length, stripStart)
                      : builder.CreateAdd(builder.CreateMul(strips.lastBackedges, sweep.step),
                                          sweep.signedWindow);
    calls.release(builder, *sweep.stream, range(sweep, stripStart, rest, builder), sweep.priority);
  }
}

/// Before each strip, lets the runtime shorten it, and looks ahead through it and the next.
void LoopHints::emitIndirect(const Strips &strips, RuntimeCalls &calls) {
  IRBuilder<> builder(strips.length);
  Value *isLong =
      builder.CreateICmpUGE(backedges_, builder.getInt64(PAGEHINT_MIN_INDIRECT_ITERATIONS - 1));
  BasicBlock *skipped = builder.GetInsertBlock();
  Instruction *planned = SplitBlockAndInsertIfThen(isLong, strips.length, false);

  // One less than the shortest strip, in which the runtime's 0 for "no hints" wraps to the most.
  builder.SetInsertPoint(planned);
  Value *none = builder.getInt64(UINT64_MAX);
  Value *shortest = none;
  for (const auto &[reference, array] : zip(plan_.indirect, indirectArrays_))
    shortest = builder.CreateBinaryIntrinsic(
        Intrinsic::umin, shortest,
        builder.CreateAdd(calls.planIndirect(builder, reference, array), none));
  Value *wanted = builder.CreateAdd(shortest, builder.getInt64(1));

  builder.SetInsertPoint(strips.length);
  PHINode *length = builder.CreatePHI(builder.getInt64Ty(), 2);
  length->addIncoming(wanted, planned->getParent());
  length->addIncoming(builder.getInt64(0), skipped);
  Value *usual = strips.length->getOperand(0);
  strips.length->setOperand(
      0, builder.CreateSelect(builder.CreateIsNull(length), usual,
                              builder.CreateBinaryIntrinsic(Intrinsic::umin, usual, length)));
  if (plan_.slice)
    emitLookAhead(*plan_.slice, plan_.indirect, builder.CreateShl(length, 1), strips.length, calls);

  builder.SetInsertPoint(strips.between);
  for (const Indirect &reference : plan_.indirect)
    if (reference.method != Indirect::Method::LookAhead)
      calls.prefetchIndirect(builder, reference, reference.pointer);
}

/// How many of the loop's first `iterations` the sweep takes part in.
Value *LoopHints::progress(const Sweep &sweep, Value *iterations, IRBuilder<> &builder) {
  if (sweep.iterations == nullptr)
    return iterations;
  return builder.CreateBinaryIntrinsic(
      Intrinsic::umin,
      builder.CreateBinaryIntrinsic(Intrinsic::usub_sat, iterations, sweep.firstIteration),
      sweep.iterations);
}

/// A part of the sweep, which is empty if the sweep is not being hinted.
HintRange LoopHints::range(const Sweep &sweep, Value *distance, Value *length,
                           IRBuilder<> &builder) {
  Value *address = builder.CreatePtrAdd(sweep.base, builder.CreateAdd(sweep.origin, distance));
  return {address, builder.CreateSelect(sweep.isHinted, length, builder.getInt64(0))};
}

} // namespace pagehint
