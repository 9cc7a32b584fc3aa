#include "reorder/deferral_calls.h"

#include "analysis/deferral.h"
#include "transform/abi.h"
#include "transform/runtime_calls.h"

using namespace llvm;

namespace pagehint {
namespace {

Value *loadDeferringThreads(IRBuilder<> &builder) {
  Type *type = typeOf<decltype(pagehint_deferring_threads)>(builder.getContext());
  Module &module = *builder.GetInsertBlock()->getModule();
  LoadInst *count = builder.CreateAlignedLoad(
      type, module.getOrInsertGlobal("pagehint_deferring_threads", type), Align(8));
  // Other threads write it.
  count->setAtomic(AtomicOrdering::Unordered);
  markAsDeferral(*count);
  return count;
}

} // namespace

Value *isAnyDeferring(IRBuilder<> &builder) {
  return builder.CreateIsNotNull(loadDeferringThreads(builder));
}

Value *isWorthOffering(IRBuilder<> &builder) {
  Value *mask = loadPagingMask(builder);
  markAsDeferral(*cast<Instruction>(mask));
  return builder.CreateIsNotNull(builder.CreateOr(mask, loadDeferringThreads(builder)));
}

CallInst *asDeferral(CallInst *call) {
  call->setDoesNotThrow();
  call->addFnAttr(Attribute::WillReturn);
  markAsDeferral(*call);
  return call;
}

Value *answerOfOffer(IRBuilder<> &builder, Value *isDeferred, ArrayRef<Value *> results) {
  Value *answer = builder.CreateInsertValue(
      PoisonValue::get(builder.getCurrentFunctionReturnType()), isDeferred, 0);
  for (const auto &[index, result] : enumerate(results))
    answer = builder.CreateInsertValue(answer, result, index + 1);
  return answer;
}

void callBeforeAccess(IRBuilder<> &builder, Value *address, Value *bytes, bool writes) {
  asDeferral(CALL_RUNTIME(pagehint_before_access, address,
                          builder.CreateZExtOrTrunc(bytes, builder.getInt64Ty()),
                          builder.getInt32(writes ? 1 : 0)));
}

void callBeforeAccess(IRBuilder<> &builder, const Side &side) {
  callBeforeAccess(builder, side.pointer, bytesOf(side, builder), side.isWrite);
}

Value *bytesOf(const Side &side, IRBuilder<> &builder) {
  return side.type != nullptr
             ? builder.getInt64(
                   builder.GetInsertBlock()->getDataLayout().getTypeStoreSize(side.type))
             : builder.CreateZExtOrTrunc(side.length, builder.getInt64Ty());
}

void callRunDeferred(IRBuilder<> &builder) { asDeferral(CALL_RUNTIME(pagehint_run_deferred)); }

} // namespace pagehint
