#include "reorder/deferral_calls.h"

#include "analysis/deferral.h"
#include "llvm_adapter.h"
#include "page_hint_pass.h"
#include "transform/abi.h"
#include "transform/runtime_calls.h"

#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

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
  Value *mask = loadSweepMask(builder);
  markAsDeferral(*cast<Instruction>(mask));
  return builder.CreateIsNotNull(builder.CreateOr(mask, loadDeferringThreads(builder)));
}

void continueIfUnlikely(IRBuilder<> &builder, Value *condition) {
  const DebugLoc place = builder.getCurrentDebugLocation();
  builder.SetInsertPoint(SplitBlockAndInsertIfThen(condition, builder.GetInsertPoint(), false,
                                                   unlikely(builder.getContext())));
  builder.SetCurrentDebugLocation(place);
}

void gatherLocals(Function &function) {
  BasicBlock &entry = function.front();
  Instruction *firstOther = &*entry.getFirstNonPHIOrDbgOrAlloca();
  for (Instruction &instruction :
       make_early_inc_range(make_range(firstOther->getIterator(), entry.end())))
    if (auto *local = dyn_cast<AllocaInst>(&instruction);
        local != nullptr && local != firstOther && local->isStaticAlloca())
      moveBefore(*local, *firstOther);
}

CallInst *asDeferral(CallInst *call) {
  call->addFnAttr(Attribute::NoUnwind);
  call->addFnAttr(Attribute::WillReturn);
  markAsDeferral(*call);
  return call;
}

void callBeforeAccess(IRBuilder<> &builder, Value *address, Value *bytes, bool writes) {
  asDeferral(CALL_RUNTIME(pagehint_before_access, address,
                          builder.CreateZExtOrTrunc(bytes, builder.getInt64Ty()),
                          builder.getInt32(writes ? 1 : 0)));
}

void callBeforeAccess(IRBuilder<> &builder, Instruction &access) {
  if (const auto *bulk = dyn_cast<MemIntrinsic>(&access)) {
    callBeforeAccess(builder, bulk->getRawDest(), bulk->getLength(), true);
    if (const auto *transfer = dyn_cast<MemTransferInst>(bulk))
      callBeforeAccess(builder, transfer->getRawSource(), bulk->getLength(), false);
    return;
  }
  const TypeSize bytes = access.getDataLayout().getTypeStoreSize(getLoadStoreType(&access));
  callBeforeAccess(builder, getLoadStorePointerOperand(&access),
                   builder.getInt64(bytes.getFixedValue()), isa<StoreInst>(access));
}

void callRunDeferred(IRBuilder<> &builder) { asDeferral(CALL_RUNTIME(pagehint_run_deferred)); }

Function *makeHelper(Function &origin, FunctionType *type, const Twine &name) {
  Function *helper = Function::Create(type, GlobalValue::InternalLinkage, name, origin.getParent());
  for (const Attribute &attribute : origin.getAttributes().getFnAttrs())
    if (attribute.isStringAttribute() ||
        is_contained({Attribute::UWTable, Attribute::VScaleRange, Attribute::NullPointerIsValid},
                     attribute.getKindAsEnum()))
      helper->addFnAttr(attribute);
  helper->addFnAttr(DoneAttribute);
  helper->setDoesNotThrow();
  return helper;
}

} // namespace pagehint
