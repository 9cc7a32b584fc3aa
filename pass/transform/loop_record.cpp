#include "transform/loop_record.h"

#include "transform/formulas.h"
#include "transform/runtime_calls.h"

#include <llvm/IR/Module.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

/// The fields of a pagehint_sweep.
std::array<Value *, sizeof(pagehint_sweep) / sizeof(size_t)>
sweepOf(const Stream &stream, const LoopPlan &plan, Expander &expand) {
  IRBuilder<> &builder = expand.builder();
  Value *first = stream.active ? expand(stream.active->first) : builder.getInt64(0);
  Value *last = expand(stream.active ? stream.active->last : plan.backedges);
  return {addressOf(stream, expand),
          expand(stream.step),
          expand(expand.evolution().getMinusSCEV(stream.high, stream.low)),
          stream.spacing != nullptr ? expand(stream.spacing) : builder.getInt64(0),
          builder.getInt64(stream.priority),
          first,
          builder.CreateAdd(builder.CreateSub(last, first), builder.getInt64(1))};
}

/// A pagehint_loop_shape, with its streams.
GlobalVariable *makeShape(const LoopPlan &plan, IRBuilder<> &builder) {
  Function &function = *builder.GetInsertBlock()->getParent();
  SmallVector<Constant *> words{builder.getInt64(plan.streams.size()),
                                builder.getInt64(plan.isCounted ? 1 : 0)};
  for (const Stream &stream : plan.streams) {
    append_range(words, siteFields(function, stream.place));
    const uint64_t flags = PAGEHINT_SWEEP | (stream.writes ? PAGEHINT_WRITE : 0);
    for (const uint64_t field : {bitsOf(stream.cover), bitOf(stream.id), flags,
                                 uint64_t{stream.copies}, uint64_t{stream.reuse.size()}})
      words.push_back(builder.getInt64(field));
  }
  Constant *content = ConstantArray::get(ArrayType::get(builder.getInt64Ty(), words.size()), words);
  return new GlobalVariable(*function.getParent(), content->getType(), true,
                            GlobalValue::PrivateLinkage, content, "pagehint.shape");
}

} // namespace

uint64_t bitsOf(const Cover &cover) {
  uint64_t bits = 0;
  for (const StreamId stream : cover)
    bits |= bitOf(stream);
  return bits;
}

Value *addressOf(const Stream &stream, Expander &expand) {
  return expand.builder().CreatePtrAdd(expand(stream.base), expand(stream.low));
}

void LoopRecord::begin(const LoopPlan &plan, Value *declined, Expander &expand) {
  IRBuilder<> &builder = expand.builder();
  SmallVector<Value *, 32> words(sizeof(pagehint_loop) / sizeof(size_t));
  words[offsetof(pagehint_loop, last) / sizeof(size_t)] = expand(plan.backedges);
  words[offsetof(pagehint_loop, declined) / sizeof(size_t)] = declined;
  for (const Stream &stream : plan.streams)
    append_range(words, sweepOf(stream, plan, expand));
  for (const Stream &stream : plan.streams)
    for (const ReuseLevel &level : stream.reuse)
      words.append({builder.getInt64(level.depth), expand(level.footprint)});
  record_ = emitWords(builder, words, "pagehint.loop");
  callBeginLoop(builder, record_, makeShape(plan, builder));
}

Value *LoopRecord::get(size_t field, IRBuilder<> &builder) const {
  LoadInst *load = builder.CreateLoad(builder.getInt64Ty(),
                                      builder.CreatePtrAdd(record_, builder.getInt64(field)));
  // MemorySanitizer does not see what the runtime stores.
  load->setNoSanitizeMetadata();
  return load;
}

void LoopRecord::set(size_t field, Value *value, IRBuilder<> &builder) const {
  builder.CreateStore(value, builder.CreatePtrAdd(record_, builder.getInt64(field)));
}

} // namespace pagehint
