#include "transform/loop_hints.h"

#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/MDBuilder.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>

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
    : sweepMask_(sweepMask) {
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

  Value *backedges = compute(plan.backedges);
  shape_.backedges = plan.isCounted ? backedges : nullptr;
  for (const Stream &stream : plan.streams) {
    Value *base = compute(stream.base);
    Value *step = compute(stream.step);
    Value *low = compute(stream.low);
    Value *window = compute(evolution.getMinusSCEV(stream.high, stream.low));
    Value *descends = builder.CreateIsNeg(step);
    Value *signedWindow = builder.CreateSelect(descends, builder.CreateNeg(window), window);
    Value *origin = builder.CreateSelect(descends, builder.CreateAdd(low, window), low);
    Value *length = builder.CreateAdd(builder.CreateMul(backedges, step), signedWindow);
    sweeps_.push_back({&stream, base, step, window, signedWindow, origin, length});
  }
}

void LoopHints::emit(RuntimeCalls &calls, Declined &declined) {
  Value *stripLength = emitPrologue(calls, declined);
  const Strips strips = stripMine(shape_, stripLength);
  emitSteadyState(strips, stripLength, calls);
  if (strips.after != nullptr)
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
    sweep.isHinted = merged(sweep.isHinted, builder.getFalse());
    declined.set(sweep.stream->id, merged(isDeclined, builder.getFalse()));
  }
  return merged(stripLength, builder.getInt64(WholeLoop));
}

/// Prefetches from the leading reference on, and releases what the trailing one has just left.
void LoopHints::emitSteadyState(const Strips &strips, Value *stripLength, RuntimeCalls &calls) {
  IRBuilder<> builder(strips.between);
  for (const Sweep &sweep : sweeps_) {
    Value *stripStart = builder.CreateMul(strips.done, sweep.step);
    Value *stripBytes = builder.CreateMul(stripLength, sweep.step);
    // What the next iteration shares with the last is not new.
    Value *stride = builder.CreateBinaryIntrinsic(Intrinsic::abs, sweep.step, builder.getFalse());
    Value *shared = builder.CreateSelect(builder.CreateICmpUGT(sweep.window, stride),
                                         builder.CreateSub(sweep.signedWindow, sweep.step),
                                         builder.getInt64(0));
    Value *lead = builder.CreateAdd(builder.CreateAdd(stripStart, stripBytes), shared);
    const HintRange ahead = range(sweep, lead, builder.CreateSub(sweep.length, lead), builder);
    calls.prefetchAndRelease(builder, *sweep.stream, ahead,
                             range(sweep, stripStart, stripBytes, builder));
  }
}

void LoopHints::emitEpilogue(const Strips &strips, RuntimeCalls &calls) {
  IRBuilder<> builder(splitForRareCase(anyWanted_, strips.after));
  for (const Sweep &sweep : sweeps_) {
    Value *stripStart = builder.CreateMul(strips.done, sweep.step);
    Value *rest =
        builder.CreateAdd(builder.CreateMul(strips.lastBackedges, sweep.step), sweep.signedWindow);
    calls.release(builder, *sweep.stream, range(sweep, stripStart, rest, builder));
  }
}

/// A part of the sweep, which is empty if the sweep is not being hinted.
HintRange LoopHints::range(const Sweep &sweep, Value *distance, Value *length,
                           IRBuilder<> &builder) {
  Value *address = builder.CreatePtrAdd(sweep.base, builder.CreateAdd(sweep.origin, distance));
  return {address, builder.CreateSelect(sweep.isHinted, length, builder.getInt64(0))};
}

} // namespace pagehint
