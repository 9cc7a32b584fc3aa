#include "transform/runtime_calls.h"

#include "analysis/own_place.h"
#include "transform/abi.h"

#include <llvm/Demangle/Demangle.h>
#include <llvm/IR/DebugInfoMetadata.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>

using namespace llvm;

namespace pagehint {

Value *loadPagingMask(IRBuilder<> &builder) {
  Type *type = typeOf<decltype(pagehint_paging_mask)>(builder.getContext());
  Module &module = *builder.GetInsertBlock()->getModule();
  LoadInst *mask = builder.CreateAlignedLoad(
      type, module.getOrInsertGlobal("pagehint_paging_mask", type), Align(8), "pagehint.mask");
  // A helper thread writes it.
  mask->setAtomic(AtomicOrdering::Unordered);
  return mask;
}

Value *crossesBoundary(IRBuilder<> &builder, Value *address, Value *length, Value *pagingMask) {
  Value *first = builder.CreateFreeze(builder.CreatePtrToInt(address, builder.getInt64Ty()));
  Value *changedBits = builder.CreateXor(first, builder.CreateAdd(first, length));
  return builder.CreateIsNotNull(builder.CreateAnd(changedBits, pagingMask));
}

std::array<Constant *, 2> siteFields(Function &function, const DILocation *place) {
  place = ownPlace(place);
  const std::string name = place != nullptr && place->getLine() != 0
                               ? (place->getFilename() + ":" + Twine(place->getLine())).str()
                               : demangle(function.getName());
  IRBuilder<> builder(function.getContext());
  Constant *text = builder.CreateGlobalString(name, "pagehint.place", 0, function.getParent());
  return {builder.getInt64(PAGEHINT_SITE_MARK),
          ConstantExpr::getPtrToInt(text, builder.getInt64Ty())};
}

Constant *makeTag(Function &function, const DILocation *place) {
  Constant *content = ConstantStruct::getAnon(siteFields(function, place));
  auto *site = new GlobalVariable(*function.getParent(), content->getType(), true,
                                  GlobalValue::PrivateLinkage, content, "pagehint.site");
  return ConstantExpr::getPtrToInt(site, typeOf<pagehint_tag>(function.getContext()));
}

void callEvaluate(IRBuilder<> &builder, Value *operations, size_t count, Value *words) {
  CALL_RUNTIME(pagehint_evaluate, operations, builder.getInt64(count), words);
}

void callBeginLoop(IRBuilder<> &builder, Value *loop, Value *shape) {
  CALL_RUNTIME(pagehint_begin_loop, loop, shape);
}

void callShortenStrip(IRBuilder<> &builder, Value *loop, Value *length) {
  CALL_RUNTIME(pagehint_shorten_strip, loop, length);
}

Value *callNextStrip(IRBuilder<> &builder, Value *loop) {
  return CALL_RUNTIME(pagehint_next_strip, loop);
}

Value *callPlanIndirect(IRBuilder<> &builder, Value *array, Value *tag) {
  return CALL_RUNTIME(pagehint_plan_indirect, array, tag);
}

Value *callPrefetchIndirect(IRBuilder<> &builder, const Indirect &reference, Value *address,
                            Value *tag) {
  const unsigned flags = (reference.writes ? PAGEHINT_WRITE : 0) |
                         (reference.method == Indirect::Method::Cursor ? PAGEHINT_SWEEP : 0);
  return CALL_RUNTIME(pagehint_prefetch_indirect, address, builder.getInt32(flags), tag);
}

void callOverwrite(IRBuilder<> &builder, Value *accesses) {
  CALL_RUNTIME(pagehint_overwrite, accesses);
}

void callLastRead(IRBuilder<> &builder, Value *start, Value *before, Value *after) {
  CALL_RUNTIME(pagehint_last_read, start, before, after);
}

void callMarkNeeded(IRBuilder<> &builder, Value *address, Value *length) {
  CALL_RUNTIME(pagehint_mark_needed, address, length);
}

void callStackGrown(IRBuilder<> &builder, Value *bytes) {
  // The runtime finds the arrays from its own frame, which must lie below the caller's.
  CALL_RUNTIME(pagehint_stack_grown, bytes)->setTailCallKind(CallInst::TCK_NoTail);
}

void callBulk(IRBuilder<> &builder, const BulkPlan &plan) {
  Value *destination = plan.call->getRawDest();
  Value *length = builder.CreateZExtOrTrunc(plan.call->getLength(), builder.getInt64Ty());
  Value *priority = builder.getInt32(plan.destinationPriority);
  Value *tag = makeTag(*plan.call->getFunction(), plan.call->getDebugLoc());
  if (auto *transfer = dyn_cast<MemTransferInst>(plan.call)) {
    CALL_RUNTIME(pagehint_memmove, destination, transfer->getRawSource(), length, priority,
                 builder.getInt32(plan.sourcePriority), tag);
    return;
  }
  Value *value = builder.CreateZExt(cast<MemSetInst>(plan.call)->getValue(), builder.getInt32Ty());
  CALL_RUNTIME(pagehint_memset, destination, value, length, priority, tag);
}

} // namespace pagehint
