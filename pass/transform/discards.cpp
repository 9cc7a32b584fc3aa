#include "transform/discards.h"

#include "llvm_adapter.h"
#include "transform/runtime_calls.h"

#include <llvm/Analysis/DomTreeUpdater.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

AllocaInst *makeLocal(Function &function, Type *type, const Twine &name) {
  return IRBuilder<>(&*function.getEntryBlock().getFirstInsertionPt())
      .CreateAlloca(type, nullptr, name);
}

/// Appends a list in the form that pagehint_overwrite takes.
void appendList(SmallVectorImpl<Value *> &words, ArrayRef<Access> accesses, bool areWrites,
                SCEVExpander &expander, IRBuilder<> &builder) {
  const auto valueOf = [&](const SCEV *value) { return compute(value, expander, builder); };
  words.push_back(builder.getInt64(accesses.size()));
  for (const Access &access : accesses) {
    Value *address = valueOf(access.offset);
    if (!areWrites)
      address = builder.CreateAdd(
          builder.CreateFreeze(builder.CreatePtrToInt(valueOf(access.base), address->getType())),
          address);
    Value *bytes = valueOf(access.bytes);
    if (!access.conditions.empty())
      bytes = builder.CreateSelect(allHold(access.conditions, expander, builder), bytes,
                                   builder.getInt64(areWrites ? 0 : SIZE_MAX));
    words.append({address, bytes, builder.getInt64(access.repetitions.size())});
    for (const Access::Repetition &repetition : access.repetitions)
      words.append({valueOf(repetition.step), valueOf(repetition.times)});
  }
}

size_t wordsOf(ArrayRef<Access> accesses) {
  size_t words = 1;
  for (const Access &access : accesses)
    words += 3 + 2 * access.repetitions.size();
  return words;
}

/// Roughly: it only decides whether the call is worth its time.
const SCEV *bytesWritten(const Overwrite &overwrite, ScalarEvolution &evolution) {
  SmallVector<const SCEV *> sizes;
  for (const Access &write : overwrite.writes) {
    const SCEV *bytes = write.bytes;
    for (const Access::Repetition &repetition : write.repetitions)
      bytes = evolution.getAddExpr(bytes, evolution.getMulExpr(bytes, repetition.times));
    sizes.push_back(bytes);
  }
  return evolution.getAddExpr(sizes);
}

void emitOverwrite(const Overwrite &overwrite, AllocaInst *table, const Context &context) {
  SCEVExpander expander = makeExpander(context.evolution);
  DomTreeUpdater updater(context.dominators, DomTreeUpdater::UpdateStrategy::Eager);
  IRBuilder<> builder(overwrite.before);
  const auto goOnIf = [&](Value *condition) {
    builder.SetInsertPoint(SplitBlockAndInsertIfThen(condition, builder.GetInsertPoint(), false,
                                                     unlikely(builder.getContext()), &updater,
                                                     &context.loops));
    builder.SetCurrentDebugLocation(overwrite.before->getDebugLoc());
  };
  goOnIf(builder.CreateIsNotNull(loadSweepMask(builder)));
  goOnIf(
      builder.CreateICmpUGE(compute(bytesWritten(overwrite, context.evolution), expander, builder),
                            builder.getInt64(PAGEHINT_MIN_SWEEP_BYTES)));
  builder.GetInsertBlock()->setName("pagehint.overwrite");

  SmallVector<Value *, 32> words;
  appendList(words, overwrite.writes, true, expander, builder);
  appendList(words, overwrite.reads, false, expander, builder);
  const auto wordAt = [&](size_t index) {
    return builder.CreateConstInBoundsGEP1_64(builder.getInt64Ty(), table, index);
  };
  for (const auto &[index, word] : enumerate(words))
    builder.CreateStore(word, wordAt(index));
  callOverwrite(builder, compute(overwrite.writes.front().base, expander, builder), table,
                wordAt(wordsOf(overwrite.writes)));
}

} // namespace

void emitOverwrites(ArrayRef<Overwrite> overwrites, const Context &context) {
  size_t mostWords = 0;
  for (const Overwrite &overwrite : overwrites)
    mostWords = std::max(mostWords, wordsOf(overwrite.writes) + wordsOf(overwrite.reads));
  if (mostWords == 0)
    return;
  Type *type = ArrayType::get(Type::getInt64Ty(context.function.getContext()), mostWords);
  AllocaInst *table = makeLocal(context.function, type, "pagehint.accesses");
  for (const Overwrite &overwrite : overwrites)
    emitOverwrite(overwrite, table, context);
}

LastReadCalls::LastReadCalls(const LastRead &read, SCEVExpander &expander, IRBuilder<> &builder)
    : read_(read) {
  Value *start = compute(read.start, expander, builder);
  start_ = builder.CreatePtrAdd(compute(read.base, expander, builder), start);
  lag_ = builder.CreateSub(start, compute(read.lowest, expander, builder));
  // With no step, nothing is ever left behind.
  step_ = builder.CreateSelect(allHold(read.conditions, expander, builder),
                               compute(read.step, expander, builder), builder.getInt64(0));
}

void LastReadCalls::emit(IRBuilder<> &builder, const Strips &strips) const {
  Function &function = *builder.GetInsertBlock()->getParent();
  AllocaInst *start = makeLocal(function, builder.getPtrTy(), "pagehint.dead");
  AllocaInst *bytes = makeLocal(function, builder.getInt64Ty(), "pagehint.dead.bytes");
  IRBuilder<> other(start->getNextNode());
  other.CreateStore(Constant::getNullValue(builder.getPtrTy()), start);
  other.CreateStore(builder.getInt64(0), bytes);

  const auto passedAfter = [&](Value *iterations) {
    return builder.CreateBinaryIntrinsic(Intrinsic::usub_sat, builder.CreateMul(iterations, step_),
                                         lag_);
  };
  Value *passed = passedAfter(builder.CreateAdd(strips.done, strips.length));
  callLastRead(builder, start_, passedAfter(strips.done), passed);
  builder.CreateStore(start_, start);
  builder.CreateStore(passed, bytes);

  // The allocator may be the program's own, and use the memory again without the runtime's knowing.
  for (Instruction *free : read_.frees) {
    other.SetInsertPoint(free);
    callMarkNeeded(other, other.CreateLoad(other.getPtrTy(), start),
                   other.CreateLoad(other.getInt64Ty(), bytes));
    other.CreateStore(other.getInt64(0), bytes);
  }
}

} // namespace pagehint
