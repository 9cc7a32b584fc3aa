#include "transform/runtime_calls.h"

#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

template <typename T>
Type *typeOf(LLVMContext &context) {
  if constexpr (std::is_void_v<T>)
    return Type::getVoidTy(context);
  else if constexpr (std::is_pointer_v<T>)
    return PointerType::getUnqual(context);
  else
    return Type::getIntNTy(context, 8 * sizeof(T));
}

template <typename Signature>
struct Callee;

/// Takes a function's type from its declaration in the ABI, so that the two cannot drift apart.
template <typename Result, typename... Parameters>
struct Callee<Result(Parameters...)> {
  static CallInst *call(IRBuilder<> &builder, StringRef name, bool touchesArguments,
                        std::array<Value *, sizeof...(Parameters)> arguments) {
    LLVMContext &context = builder.getContext();
    auto *type =
        FunctionType::get(typeOf<Result>(context), {typeOf<Parameters>(context)...}, false);
    Module &module = *builder.GetInsertBlock()->getModule();
    CallInst *call = builder.CreateCall(module.getOrInsertFunction(name, type), arguments);

    // Later passes must find the program's memory as analysable as it was without hints.
    call->setMemoryEffects(touchesArguments ? MemoryEffects::inaccessibleOrArgMemOnly()
                                            : MemoryEffects::inaccessibleMemOnly());
    for (const auto kind : {Attribute::NoUnwind, Attribute::WillReturn, Attribute::NoSync,
                            Attribute::NoFree, Attribute::NoCallback})
      call->addFnAttr(kind);
    for (const auto &[index, argument] : enumerate(arguments))
      if (argument->getType()->isPointerTy())
        call->addParamAttr(index, Attribute::NoCapture);
    return call;
  }
};

#define CALL_HINT(name, ...) Callee<decltype(name)>::call(builder, #name, false, {__VA_ARGS__})
#define CALL_BULK(name, ...) Callee<decltype(name)>::call(builder, #name, true, {__VA_ARGS__})

Value *flagsOf(IRBuilder<> &builder, const Stream &stream) {
  return builder.getInt32(PAGEHINT_SWEEP | (stream.writes ? PAGEHINT_WRITE : 0));
}

} // namespace

RuntimeCalls::RuntimeCalls(Function &function, unsigned streamCount) {
  auto *type = ArrayType::get(Type::getInt8Ty(function.getContext()), streamCount);
  tags_ = new GlobalVariable(*function.getParent(), type, false, GlobalValue::PrivateLinkage,
                             Constant::getNullValue(type), "pagehint.tags");
  function.setMemoryEffects(function.getMemoryEffects() | MemoryEffects::inaccessibleMemOnly() |
                            MemoryEffects(IRMemLocation::Other, ModRefInfo::Ref));
}

Value *RuntimeCalls::loadSweepMask(IRBuilder<> &builder) {
  Type *type = typeOf<decltype(pagehint_sweep_mask)>(builder.getContext());
  Module &module = *builder.GetInsertBlock()->getModule();
  LoadInst *mask = builder.CreateAlignedLoad(
      type, module.getOrInsertGlobal("pagehint_sweep_mask", type), Align(8), "pagehint.mask");
  // A helper thread writes it.
  mask->setAtomic(AtomicOrdering::Unordered);
  return mask;
}

Value *RuntimeCalls::planSweep(IRBuilder<> &builder, const Stream &stream, Value *address,
                               Value *step, Value *window, unsigned streams) {
  return CALL_HINT(pagehint_plan_sweep, address, step, window, builder.getInt32(streams),
                   tag(stream.id));
}

void RuntimeCalls::prefetch(IRBuilder<> &builder, const Stream &stream, HintRange range) {
  CALL_HINT(pagehint_prefetch_block, range.address, range.length, flagsOf(builder, stream),
            tag(stream.id));
}

void RuntimeCalls::release(IRBuilder<> &builder, const Stream &stream, HintRange range,
                           Value *priority) {
  CALL_HINT(pagehint_release_block, range.address, range.length, priority, tag(stream.id));
}

void RuntimeCalls::prefetchAndRelease(IRBuilder<> &builder, const Stream &stream, HintRange ahead,
                                      HintRange behind, Value *priority) {
  CALL_HINT(pagehint_prefetch_release_block, ahead.address, ahead.length, flagsOf(builder, stream),
            behind.address, behind.length, priority, tag(stream.id));
}

Value *RuntimeCalls::planReuse(IRBuilder<> &builder, Value *priority, unsigned depth,
                               Value *footprint) {
  return CALL_HINT(pagehint_plan_reuse, priority, builder.getInt32(depth), footprint);
}

Value *RuntimeCalls::planIndirect(IRBuilder<> &builder, const Indirect &reference, Value *array) {
  return CALL_HINT(pagehint_plan_indirect, array, tag(reference.id));
}

Value *RuntimeCalls::prefetchIndirect(IRBuilder<> &builder, const Indirect &reference,
                                      Value *address) {
  const unsigned flags = (reference.writes ? PAGEHINT_WRITE : 0) |
                         (reference.method == Indirect::Method::Cursor ? PAGEHINT_SWEEP : 0);
  return CALL_HINT(pagehint_prefetch_indirect, address, builder.getInt32(flags), tag(reference.id));
}

void RuntimeCalls::bulk(IRBuilder<> &builder, const BulkPlan &plan) {
  Value *destination = plan.call->getRawDest();
  Value *length = builder.CreateZExtOrTrunc(plan.call->getLength(), builder.getInt64Ty());
  Value *priority = builder.getInt32(plan.destinationPriority);
  if (auto *transfer = dyn_cast<MemTransferInst>(plan.call)) {
    CALL_BULK(pagehint_memmove, destination, transfer->getRawSource(), length, priority,
              builder.getInt32(plan.sourcePriority), tag(plan.destination));
    return;
  }
  Value *value = builder.CreateZExt(cast<MemSetInst>(plan.call)->getValue(), builder.getInt32Ty());
  CALL_BULK(pagehint_memset, destination, value, length, priority, tag(plan.destination));
}

Constant *RuntimeCalls::tag(StreamId stream) const {
  LLVMContext &context = tags_->getContext();
  Type *type = typeOf<pagehint_tag>(context);
  return ConstantExpr::getPtrToInt(ConstantExpr::getGetElementPtr(Type::getInt8Ty(context), tags_,
                                                                  ConstantInt::get(type, stream)),
                                   type);
}

} // namespace pagehint
