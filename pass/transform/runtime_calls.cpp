#include "transform/runtime_calls.h"

#include "llvm_adapter.h"
#include "transform/abi.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/Demangle/Demangle.h>
#include <llvm/IR/DebugInfoMetadata.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/MDBuilder.h>
#include <llvm/IR/Module.h>
#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>

using namespace llvm;

namespace pagehint {
namespace {

CallInst *asHint(CallInst *call, bool touchesArguments) {
  markHarmless(*call, touchesArguments);
  return call;
}

#define CALL_HINT(name, ...) asHint(CALL_RUNTIME(name, __VA_ARGS__), false)
#define CALL_WRITER(name, ...) asHint(CALL_RUNTIME(name, __VA_ARGS__), true)

} // namespace

Value *compute(const SCEV *value, SCEVExpander &expander, IRBuilder<> &builder) {
  Value *result = expander.expandCodeFor(value, value->getType(), builder.GetInsertPoint());
  return isa<ConstantInt>(result) || result->getType()->isPointerTy()
             ? result
             : builder.CreateFreeze(result);
}

Value *allHold(const Conditions &conditions, SCEVExpander &expander, IRBuilder<> &builder) {
  Value *all = builder.getTrue();
  for (const SCEV *condition :
       SmallSetVector<const SCEV *, 4>(conditions.begin(), conditions.end()))
    all = builder.CreateAnd(builder.CreateIsNotNeg(compute(condition, expander, builder)), all);
  return all;
}

MDNode *unlikely(LLVMContext &context) { return MDBuilder(context).createUnlikelyBranchWeights(); }

Value *loadSweepMask(IRBuilder<> &builder) {
  Type *type = typeOf<decltype(pagehint_paging_mask)>(builder.getContext());
  Module &module = *builder.GetInsertBlock()->getModule();
  LoadInst *mask = builder.CreateAlignedLoad(
      type, module.getOrInsertGlobal("pagehint_paging_mask", type), Align(8), "pagehint.mask");
  // A helper thread writes it.
  mask->setAtomic(AtomicOrdering::Unordered);
  return mask;
}

Value *crossesBoundary(IRBuilder<> &builder, Value *address, Value *length, Value *sweepMask) {
  Value *first = builder.CreateFreeze(builder.CreatePtrToInt(address, builder.getInt64Ty()));
  Value *changedBits = builder.CreateXor(first, builder.CreateAdd(first, length));
  return builder.CreateIsNotNull(builder.CreateAnd(changedBits, sweepMask));
}

std::array<Constant *, 2> siteFields(Function &function, const DILocation *place) {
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

void markHarmless(CallInst &call, bool touchesArguments) {
  call.setMemoryEffects(touchesArguments ? MemoryEffects::inaccessibleOrArgMemOnly()
                                         : MemoryEffects::inaccessibleMemOnly());
  for (const auto kind : {Attribute::NoUnwind, Attribute::WillReturn, Attribute::NoSync,
                          Attribute::NoFree, Attribute::NoCallback})
    call.addFnAttr(kind);
  for (const Use &argument : call.args())
    if (argument->getType()->isPointerTy())
      call.addParamAttr(argument.getOperandNo(), noCapture(call.getContext()));
}

MDNode *leaveLoopAlone(LLVMContext &context) {
  MDNode *properties = MDNode::getDistinct(
      context,
      {nullptr, MDNode::get(context, MDString::get(context, "llvm.loop.disable_nonforced"))});
  properties->replaceOperandWith(0, properties);
  return properties;
}

Value *callPlanSweep(IRBuilder<> &builder, Value *address, Value *step, Value *window,
                     Value *spacing, Value *streams, Value *tag) {
  return CALL_HINT(pagehint_plan_sweep, address, step, window, spacing, streams, tag);
}

Value *callPlanReuse(IRBuilder<> &builder, Value *priority, unsigned depth, Value *footprint) {
  return CALL_HINT(pagehint_plan_reuse, priority, builder.getInt32(depth), footprint);
}

void callPrefetch(IRBuilder<> &builder, HintRange range, HintIdentity identity) {
  CALL_HINT(pagehint_prefetch_block, range.address, range.length, identity.flags, identity.tag);
}

void callRelease(IRBuilder<> &builder, HintRange range, Value *priority, Value *tag) {
  CALL_HINT(pagehint_release_block, range.address, range.length, priority, tag);
}

void callPrefetchAndRelease(IRBuilder<> &builder, HintRange ahead, HintRange behind,
                            Value *priority, HintIdentity identity) {
  CALL_HINT(pagehint_prefetch_release_block, ahead.address, ahead.length, identity.flags,
            behind.address, behind.length, priority, identity.tag);
}

Value *callPlanIndirect(IRBuilder<> &builder, Value *array, Value *tag) {
  return CALL_HINT(pagehint_plan_indirect, array, tag);
}

Value *callPrefetchIndirect(IRBuilder<> &builder, const Indirect &reference, Value *address,
                            Value *tag) {
  const unsigned flags = (reference.writes ? PAGEHINT_WRITE : 0) |
                         (reference.method == Indirect::Method::Cursor ? PAGEHINT_SWEEP : 0);
  return CALL_HINT(pagehint_prefetch_indirect, address, builder.getInt32(flags), tag);
}

void callOverwrite(IRBuilder<> &builder, Value *array, Value *writes, Value *reads) {
  CALL_WRITER(pagehint_overwrite, array, writes, reads);
}

void callLastRead(IRBuilder<> &builder, Value *start, Value *before, Value *after) {
  CALL_WRITER(pagehint_last_read, start, before, after);
}

void callMarkNeeded(IRBuilder<> &builder, Value *address, Value *length) {
  CALL_WRITER(pagehint_mark_needed, address, length);
}

void callStackGrown(IRBuilder<> &builder, Value *bytes) {
  // The runtime finds the arrays from its own frame, which must lie below the caller's.
  CALL_HINT(pagehint_stack_grown, bytes)->setTailCallKind(CallInst::TCK_NoTail);
}

void callBulk(IRBuilder<> &builder, const BulkPlan &plan) {
  Value *destination = plan.call->getRawDest();
  Value *length = builder.CreateZExtOrTrunc(plan.call->getLength(), builder.getInt64Ty());
  Value *priority = builder.getInt32(plan.destinationPriority);
  Value *tag = makeTag(*plan.call->getFunction(), plan.call->getDebugLoc());
  if (auto *transfer = dyn_cast<MemTransferInst>(plan.call)) {
    CALL_WRITER(pagehint_memmove, destination, transfer->getRawSource(), length, priority,
                builder.getInt32(plan.sourcePriority), tag);
    return;
  }
  Value *value = builder.CreateZExt(cast<MemSetInst>(plan.call)->getValue(), builder.getInt32Ty());
  CALL_WRITER(pagehint_memset, destination, value, length, priority, tag);
}

} // namespace pagehint
