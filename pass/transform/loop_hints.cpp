#include "transform/loop_hints.h"

#include "transform/look_ahead.h"
#include "transform/runtime_calls.h"
#include "transform/versioning.h"

#include <llvm/Analysis/DomTreeUpdater.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

LoopShape shapeOf(const Loop &loop, ScalarEvolution &evolution) {
  LoopShape shape{.header = loop.getHeader(),
                  .entry = loop.getLoopPreheader()->getTerminator(),
                  .backedge = loop.getLoopLatch()->getTerminator(),
                  .isInnermost = loop.isInnermost()};
  if (auto *branch = dyn_cast<BranchInst>(shape.backedge))
    for (BasicBlock *successor : branch->successors())
      if (!loop.contains(successor))
        shape.latchExit = successor;

  for (PHINode &phi : loop.getHeader()->phis()) {
    if (!evolution.isSCEVable(phi.getType()) || evolution.getTypeSizeInBits(phi.getType()) > 64)
      continue;
    const auto *recurrence = dyn_cast<SCEVAddRecExpr>(evolution.getSCEV(&phi));
    if (recurrence != nullptr && recurrence->getLoop() == &loop)
      if (const auto *step = dyn_cast<SCEVConstant>(recurrence->getStepRecurrence(evolution)))
        shape.inductions.push_back({&phi, step->getValue()});
  }
  return shape;
}

Value *addressOf(const Stream &stream, SCEVExpander &expander, IRBuilder<> &builder) {
  Value *base = compute(stream.base, expander, builder);
  return builder.CreatePtrAdd(base, compute(stream.low, expander, builder));
}

} // namespace

Value *Declined::among(const Cover &cover, IRBuilder<> &builder) const {
  SmallSetVector<Value *, 2> sets;
  for (const StreamId stream : cover)
    sets.insert(sets_[stream]);
  return sets.empty() ? builder.getInt64(0)
                      : builder.CreateAnd(builder.CreateOr(sets.getArrayRef()), bitsOf(cover));
}

LoopHints::LoopHints(const LoopPlan &plan, Value *sweepMask, Declined &declined,
                     SCEVExpander &expander, const Context &context)
    : plan_(plan), sweepMask_(sweepMask) {
  IRBuilder<> builder(plan.loop->getLoopPreheader()->getTerminator());
  backedges_ = compute(plan.backedges, expander, builder);
  stripLength_ = builder.getInt64(WholeLoop);
  Cover covers;
  for (const Stream &stream : plan.streams)
    append_range(covers, stream.cover);
  Value *declinedOutside = declined.among(covers, builder);
  isBegun_ = wantsSweeps(declinedOutside, expander, builder);

  if (gainsFromUntouchedVersion(*plan.loop)) {
    addUntouchedVersion(*plan.loop,
                        plan.indirect.empty() ? isBegun_
                                              : builder.CreateOr(isBegun_, wantsIndirect(builder)),
                        context);
    builder.SetInsertPoint(plan.loop->getLoopPreheader()->getTerminator());
    if (plan.indirect.empty())
      isBegun_ = builder.getTrue();
  }
  shape_ = shapeOf(*plan.loop, context.evolution);
  shape_.backedges = plan.isCounted ? backedges_ : nullptr;
  for (const Indirect &reference : plan.indirect) {
    indirectArrays_.push_back(compute(reference.base, expander, builder));
    indirectTags_.push_back(makeTag(context.function, reference.place));
  }
  for (const LastRead &read : plan.lastReads)
    lastReads_.emplace_back(read, expander, builder);
  if (!plan.streams.empty())
    emitPrologue(declined, declinedOutside, expander, context);
}

Value *LoopHints::wantsSweeps(Value *declinedOutside, SCEVExpander &expander,
                              IRBuilder<> &builder) const {
  Value *wanted = builder.CreateIsNotNull(declinedOutside);
  for (const Stream &stream : plan_.streams) {
    if (!stream.cover.empty())
      continue;
    // Only an innermost loop may be too short to bear even a call.
    if (!plan_.loop->isInnermost())
      return builder.CreateIsNotNull(sweepMask_);
    Value *address = addressOf(stream, expander, builder);
    Value *iterations = builder.CreateAdd(backedges_, builder.getInt64(1));
    Value *length = builder.CreateMul(iterations, compute(stream.step, expander, builder));
    wanted = builder.CreateOr(crossesBoundary(builder, address, length, sweepMask_), wanted);
  }
  return wanted;
}

Value *LoopHints::wantsIndirect(IRBuilder<> &builder) const {
  Value *isLong =
      builder.CreateICmpUGE(backedges_, builder.getInt64(PAGEHINT_MIN_INDIRECT_ITERATIONS - 1));
  return builder.CreateAnd(isLong, builder.CreateIsNotNull(sweepMask_));
}

void LoopHints::emitPrologue(Declined &declined, Value *declinedOutside, SCEVExpander &expander,
                             const Context &context) {
  IRBuilder<> builder(shape_.entry);
  BasicBlock *skipped = builder.GetInsertBlock();
  DomTreeUpdater updater(context.dominators, DomTreeUpdater::UpdateStrategy::Eager);
  Instruction *end = SplitBlockAndInsertIfThen(
      isBegun_, shape_.entry, false, unlikely(builder.getContext()), &updater, &context.loops);
  end->getParent()->setName("pagehint.prologue");
  builder.SetInsertPoint(end);
  SmallVector<SweepOperands> operands;
  for (const Stream &stream : plan_.streams)
    operands.push_back(operandsOf(stream, expander, builder, context.evolution));
  table_.emplace(context.function, plan_.streams);
  const SweepTable::Begun begun =
      table_->begin(builder, operands, backedges_, declinedOutside, sweepMask_);

  builder.SetInsertPoint(shape_.entry);
  const auto merged = [&](Value *inPrologue, Value *otherwise) {
    PHINode *phi = builder.CreatePHI(inPrologue->getType(), 2);
    phi->addIncoming(inPrologue, end->getParent());
    phi->addIncoming(otherwise, skipped);
    return phi;
  };
  stripLength_ = merged(begun.stripLength, stripLength_);
  Value *declinedHere = merged(begun.declined, builder.getInt64(0));
  for (const Stream &stream : plan_.streams)
    declined.set(stream.id, declinedHere);
}

SweepOperands LoopHints::operandsOf(const Stream &stream, SCEVExpander &expander,
                                    IRBuilder<> &builder, ScalarEvolution &evolution) const {
  const auto valueOf = [&](const SCEV *value) { return compute(value, expander, builder); };
  SweepOperands operands{.address = addressOf(stream, expander, builder),
                         .step = valueOf(stream.step),
                         .window = valueOf(evolution.getMinusSCEV(stream.high, stream.low)),
                         .spacing = stream.spacing != nullptr ? valueOf(stream.spacing)
                                                              : builder.getInt64(0)};
  if (!SweepTable::hasDetails(stream))
    return operands;

  operands.firstIteration = stream.active ? valueOf(stream.active->first) : builder.getInt64(0);
  Value *last = stream.active ? valueOf(stream.active->last) : backedges_;
  operands.iterations =
      builder.CreateAdd(builder.CreateSub(last, operands.firstIteration), builder.getInt64(1));
  Value *priority = builder.getInt32(stream.priority);
  for (const ReuseLevel &level : stream.reuse)
    priority = callPlanReuse(builder, priority, level.depth, valueOf(level.footprint));
  operands.priority = builder.CreateZExt(priority, builder.getInt64Ty());
  return operands;
}

void LoopHints::cutIntoStrips() {
  const Strips strips = stripMine(shape_, stripLength_);
  if (!plan_.indirect.empty())
    emitIndirect(strips);
  if (!table_)
    return;

  // Without an indirect reference, only a prologue makes a loop take more than one strip.
  IRBuilder<> builder(plan_.indirect.empty()
                          ? strips.between
                          : SplitBlockAndInsertIfThen(isBegun_, strips.between, false));
  // Before the release, which would have the same blocks written.
  for (const LastReadCalls &read : lastReads_)
    read.emit(builder, strips);
  table_->advance(builder, strips.done, strips.length, false);
  if (strips.after == nullptr)
    return;
  builder.SetInsertPoint(
      SplitBlockAndInsertIfThen(isBegun_, strips.after, false, unlikely(builder.getContext())));
  table_->advance(builder, strips.done,
                  builder.CreateAdd(strips.lastBackedges, builder.getInt64(1)), true);
}

/// Before each strip, lets the runtime shorten it, and looks ahead through it and the next.
void LoopHints::emitIndirect(const Strips &strips) {
  IRBuilder<> builder(strips.length);
  BasicBlock *skipped = builder.GetInsertBlock();
  Instruction *planned = SplitBlockAndInsertIfThen(wantsIndirect(builder), strips.length, false);

  // One less than the shortest strip, in which the runtime's 0 for "no hints" wraps to the most.
  builder.SetInsertPoint(planned);
  Value *none = builder.getInt64(UINT64_MAX);
  Value *shortest = none;
  for (const auto &[array, tag] : zip(indirectArrays_, indirectTags_))
    shortest = builder.CreateBinaryIntrinsic(
        Intrinsic::umin, shortest, builder.CreateAdd(callPlanIndirect(builder, array, tag), none));
  // The runtime needs a first sample before the loop has faulted in a huge page for each address.
  if (any_of(plan_.indirect,
             [](const Indirect &one) { return one.method == Indirect::Method::Cursor; }))
    shortest = builder.CreateSelect(
        builder.CreateAnd(builder.CreateIsNull(strips.done), builder.CreateICmpNE(shortest, none)),
        builder.getInt64(0), shortest);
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
    emitLookAhead(*plan_.slice, plan_.indirect, indirectTags_, builder.CreateShl(length, 1),
                  strips.length);

  builder.SetInsertPoint(strips.between);
  for (const auto &[reference, tag] : zip(plan_.indirect, indirectTags_))
    if (reference.method != Indirect::Method::LookAhead)
      callPrefetchIndirect(builder, reference, reference.pointer, tag);
}

} // namespace pagehint
