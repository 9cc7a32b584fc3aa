#include "transform/discards.h"

#include "transform/access_list.h"
#include "transform/helpers.h"
#include "transform/runtime_calls.h"

#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {

AllocaInst *callOverwrite(const Overwrite &overwrite, Expander &expand) {
  Accesses accesses = overwrite.writes;
  append_range(accesses, overwrite.reads);
  AllocaInst *list = emitAccessList(accesses, nullptr, expand);
  callOverwrite(expand.builder(), list);
  return list;
}

AllocaInst *emitOverwrite(const Overwrite &overwrite, Iterations &iterations,
                          const Context &context) {
  IRBuilder<> builder(overwrite.before);
  continueIfUnlikely(builder, builder.CreateIsNotNull(loadPagingMask(builder)), &context.loops);
  Value *bytes = Expander(builder, iterations, context.evolution)(overwrite.bytes);
  continueIfUnlikely(builder,
                     builder.CreateICmpUGE(bytes, builder.getInt64(PAGEHINT_MIN_SWEEP_BYTES)),
                     &context.loops);
  Expander expand(builder, iterations, context.evolution);
  return callOverwrite(overwrite, expand);
}

void emitLastRead(const LastRead &read, Value *done, Value *total, Expander &expand) {
  IRBuilder<> &builder = expand.builder();
  AllocaInst *start = addLocal(builder, builder.getPtrTy(), "pagehint.dead");
  AllocaInst *bytes = addLocal(builder, builder.getInt64Ty(), "pagehint.dead.bytes");
  IRBuilder<> other(&*start->getParent()->getFirstNonPHIOrDbgOrAlloca());
  other.CreateStore(Constant::getNullValue(builder.getPtrTy()), start);
  other.CreateStore(builder.getInt64(0), bytes);

  Value *first = builder.CreatePtrAdd(expand(read.base), expand(read.start));
  Value *lag = builder.CreateSub(expand(read.start), expand(read.lowest));
  // With no step, nothing is ever left behind.
  Value *step =
      builder.CreateSelect(expand.allHold(read.conditions), expand(read.step), builder.getInt64(0));
  const auto passedAfter = [&](Value *iterations) {
    return builder.CreateBinaryIntrinsic(Intrinsic::usub_sat, builder.CreateMul(iterations, step),
                                         lag);
  };
  Value *passed = passedAfter(total);
  callLastRead(builder, first, passedAfter(done), passed);
  builder.CreateStore(first, start);
  builder.CreateStore(passed, bytes);

  // The allocator may be the program's own, and use the memory again without the runtime's knowing.
  for (Instruction *free : read.frees) {
    other.SetInsertPoint(free);
    callMarkNeeded(other, other.CreateLoad(other.getPtrTy(), start),
                   other.CreateLoad(other.getInt64Ty(), bytes));
    other.CreateStore(other.getInt64(0), bytes);
  }
}

} // namespace pagehint
