#include "transform/loop_hints.h"

#include "transform/discards.h"
#include "transform/helpers.h"
#include "transform/runtime_calls.h"

#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

SmallVector<Value *> tagsOf(ArrayRef<Indirect> arrays, Function &function) {
  SmallVector<Value *> tags;
  for (const Indirect &array : arrays)
    tags.push_back(makeTag(function, array.references.front()->access->getDebugLoc()));
  return tags;
}

/// How many of the array's addresses an iteration of the loop itself has.
uint64_t addressesPerIteration(const Indirect &array, const Loop &loop) {
  return array.references.front()->home == &loop ? array.references.size() : 1;
}

Value *minimum(Value *one, Value *other, IRBuilder<> &builder) {
  return builder.CreateBinaryIntrinsic(Intrinsic::umin, one, other);
}

} // namespace

Value *Declined::among(const Cover &cover, IRBuilder<> &builder) const {
  SmallSetVector<Value *, 2> sets;
  for (const StreamId stream : cover)
    sets.insert(sets_[stream]);
  return sets.empty() ? builder.getInt64(0)
                      : builder.CreateAnd(builder.CreateOr(sets.getArrayRef()), bitsOf(cover));
}

LoopHints::LoopHints(const LoopPlan &plan, Iterations &iterations, const Context &context)
    : plan_(plan), iterations_(iterations), context_(context),
      indirectTags_(tagsOf(plan.indirect, context.function)),
      lookAhead_(plan.slice ? std::optional(LookAhead(*plan.slice, plan.indirect, indirectTags_))
                            : std::nullopt),
      test_(*plan.loop, plan.isCounted ? plan.backedges : nullptr, iterations, context) {}

void LoopHints::addPrologue(Value *pagingMask, Declined &declined) {
  Instruction *entry = plan_.loop->getLoopPreheader()->getTerminator();
  IRBuilder<> builder(entry);
  Expander expand(builder, iterations_, context_.evolution);
  Cover covers;
  for (const Stream &stream : plan_.streams)
    append_range(covers, stream.cover);
  Value *declinedOutside = declined.among(covers, builder);
  continueIfWanted(pagingMask, declinedOutside, expand);
  builder.GetInsertBlock()->setName("pagehint.prologue");

  record_.begin(plan_, declinedOutside, expand);
  Value *declinedInPrologue = record_.get(offsetof(pagehint_loop, declined), builder);
  Value *stop = beginStrip(true, entry->getParent(), expand);

  const BasicBlock *prologue = builder.GetInsertBlock();
  builder.SetInsertPoint(entry);
  const auto merged = [&](Value *inPrologue, Value *otherwise) {
    PHINode *phi = builder.CreatePHI(inPrologue->getType(), 3);
    for (BasicBlock *source : predecessors(entry->getParent()))
      phi->addIncoming(source == prologue ? inPrologue : otherwise, source);
    return phi;
  };
  isHinted_ = merged(builder.getTrue(), builder.getFalse());
  firstStop_ = merged(stop, test_.end());
  Value *declinedHere = merged(declinedInPrologue, builder.getInt64(0));
  for (const Stream &stream : plan_.streams)
    declined.set(stream.id, declinedHere);
}

/// While data fits, the first test is all that runs.
void LoopHints::continueIfWanted(Value *pagingMask, Value *declinedOutside,
                                 Expander &expand) const {
  IRBuilder<> &builder = expand.builder();
  const auto isUncovered = [](const Stream &stream) { return stream.cover.empty(); };
  const bool hasOwnSweeps = any_of(plan_.streams, isUncovered);
  if (!hasOwnSweeps && plan_.indirect.empty()) {
    continueIfUnlikely(builder, builder.CreateIsNotNull(declinedOutside), &context_.loops);
    return;
  }
  continueIfUnlikely(builder, builder.CreateIsNotNull(pagingMask), &context_.loops);
  // A loop may be too short to bear even a call, unless inner loops count on its streams.
  const auto goesDeeper = [&](const Stream &stream) {
    return isUncovered(stream) &&
           !context_.evolution
                .getUnsignedRangeMax(context_.evolution.getMinusSCEV(stream.high, stream.low))
                .ult(PAGEHINT_MIN_SWEEP_BYTES);
  };
  if (!plan_.loop->isInnermost() && any_of(plan_.streams, goesDeeper))
    return;

  Value *iterations = builder.CreateAdd(expand(plan_.backedges), builder.getInt64(1));
  Value *wanted = builder.CreateIsNotNull(declinedOutside);
  for (const Stream &stream : make_filter_range(plan_.streams, isUncovered)) {
    Value *steps = builder.CreateMul(iterations, builder.getInt64(stream.copies));
    Value *length = builder.CreateMul(steps, expand(stream.step));
    wanted = builder.CreateOr(
        crossesBoundary(builder, addressOf(stream, expand), length, pagingMask), wanted);
  }
  if (!plan_.indirect.empty()) {
    const uint64_t fewest = PAGEHINT_MIN_INDIRECT_ITERATIONS /
                            addressesPerIteration(plan_.indirect.front(), *plan_.loop);
    wanted = builder.CreateOr(builder.CreateICmpUGE(iterations, builder.getInt64(fewest)), wanted);
  }
  BasicBlock *test = builder.GetInsertBlock();
  BasicBlock *skipped = test->getSingleSuccessor();
  BasicBlock *prologue = SplitBlock(test, builder.GetInsertPoint(),
                                    static_cast<DominatorTree *>(nullptr), &context_.loops);
  ReplaceInstWithInst(test->getTerminator(), BranchInst::Create(prologue, skipped, wanted));
  builder.SetInsertPoint(prologue->getTerminator());
}

/// Looks ahead through the strip that the runtime has set, and the next. The header's phis take
/// their values for it from `source`. Returns where it stops.
Value *LoopHints::beginStrip(bool isFirst, const BasicBlock *source, Expander &expand) const {
  IRBuilder<> &builder = expand.builder();
  if (!plan_.indirect.empty()) {
    Value *wanted = planIndirect(isFirst, expand);
    callShortenStrip(builder, record_.address(), wanted);
    if (lookAhead_)
      lookAhead_->call(builder, builder.CreateShl(wanted, 1), source);
  }
  return test_.stopBefore(record_.get(offsetof(pagehint_loop, left), builder), builder);
}

/// Returns the shortest strip that the runtime asks for, or 0 if no array needs hints.
Value *LoopHints::planIndirect(bool isFirst, Expander &expand) const {
  IRBuilder<> &builder = expand.builder();
  // One less than the shortest strip, in which the runtime's 0 for "no hints" wraps to the most.
  Value *none = builder.getInt64(UINT64_MAX);
  Value *shortest = none;
  for (const auto &[array, tag] : zip(plan_.indirect, indirectTags_)) {
    const uint64_t addresses = addressesPerIteration(array, *plan_.loop);
    Value *wanted = builder.CreateAdd(callPlanIndirect(builder, expand(array.base), tag),
                                      builder.getInt64(addresses - 1));
    shortest = minimum(
        shortest, builder.CreateAdd(builder.CreateUDiv(wanted, builder.getInt64(addresses)), none),
        builder);
  }
  // The runtime needs a first sample before the loop has faulted in a huge page for each address.
  if (isFirst && any_of(plan_.indirect,
                        [](const Indirect &one) { return one.method == Indirect::Method::Cursor; }))
    return builder.CreateZExt(builder.CreateICmpNE(shortest, none), none->getType());
  return builder.CreateAdd(shortest, builder.getInt64(1));
}

void LoopHints::cutIntoStrips() {
  const Strips strips = stripMine(*plan_.loop, test_, isHinted_, firstStop_);
  IRBuilder<> builder(strips.afterStrip);
  Expander expand(builder, iterations_, context_.evolution);
  const auto get = [&](size_t field) { return record_.get(field, builder); };
  if (!plan_.isCounted) {
    record_.set(offsetof(pagehint_loop, end), strips.total, builder);
    record_.set(
        offsetof(pagehint_loop, last),
        builder.CreateSelect(strips.hasEnded, builder.getInt64(0), builder.getInt64(SIZE_MAX)),
        builder);
  }
  // Before the release, which would have the same blocks written.
  if (!plan_.lastReads.empty()) {
    Value *end = get(offsetof(pagehint_loop, end));
    Value *goesOn = builder.CreateICmpULE(end, get(offsetof(pagehint_loop, last)));
    builder.SetInsertPoint(SplitBlockAndInsertIfThen(goesOn, strips.afterStrip, false));
    for (const LastRead &read : plan_.lastReads)
      emitLastRead(read, get(offsetof(pagehint_loop, done)), end, expand);
    builder.SetInsertPoint(strips.afterStrip);
  }
  strips.afterStrip->setCondition(builder.CreateIsNull(callNextStrip(builder, record_.address())));

  builder.SetInsertPoint(strips.between);
  for (const auto &[array, tag] : zip(plan_.indirect, indirectTags_))
    if (array.method != Indirect::Method::LookAhead)
      callPrefetchIndirect(builder, array, array.references.front()->pointer, tag);
  strips.stop->addIncoming(beginStrip(false, strips.latch, expand), strips.between->getParent());
}

} // namespace pagehint
