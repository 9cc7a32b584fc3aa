#include "reorder/instrument.h"

#include "llvm_adapter.h"
#include "page_hint_pass.h"
#include "reorder/crossed_functions.h"
#include "reorder/deferral_calls.h"
#include "reorder/movement.h"
#include "transform/abi.h"

#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Returns an integer that is not zero if the call was deferred.
Value *offerCall(const Nest &nest, Value *isLast, IRBuilder<> &builder) {
  Value *discards = builder.getInt32(mayDiscard() ? 1 : 0);
  if (nest.kind == Nest::Kind::Assignment)
    return asDeferral(CALL_RUNTIME(pagehint_defer_assignment, nest.first->getOperand(0),
                                   nest.first->getOperand(1), discards, isLast));
  const auto &bulk = cast<MemIntrinsic>(*nest.first);
  Value *length = builder.CreateZExtOrTrunc(bulk.getLength(), builder.getInt64Ty());
  if (const auto *transfer = dyn_cast<MemTransferInst>(&bulk))
    return asDeferral(CALL_RUNTIME(pagehint_defer_memmove, bulk.getRawDest(),
                                   transfer->getRawSource(), length, discards, isLast));
  Value *value = builder.CreateZExt(cast<MemSetInst>(bulk).getValue(), builder.getInt32Ty());
  return asDeferral(
      CALL_RUNTIME(pagehint_defer_memset, bulk.getRawDest(), value, length, discards, isLast));
}

/// The nest stays where it is, for when the data fits or the offer fails.
void addOffer(const Chains::Link &link, const Offer &offer) {
  const Nest &nest = *link.nest;
  BasicBlock *after =
      nest.exit != nullptr ? nest.exit : nest.last->getParent()->splitBasicBlock(nest.next());
  IRBuilder<> builder(nest.first);
  continueIfUnlikely(builder, isWorthOffering(builder));
  Value *isLast = builder.getInt32(link.isLast ? 1 : 0);

  Value *isDeferred = nullptr;
  if (offer.function == nullptr) {
    isDeferred = builder.CreateIsNotNull(offerCall(nest, isLast, builder));
  } else {
    SmallVector<Value *> arguments(offer.inputs);
    arguments.push_back(isLast);
    Value *returned = asDeferral(builder.CreateCall(offer.function, arguments));
    isDeferred = builder.CreateExtractValue(returned, 0);
    unsigned results = 0;
    for (PHINode &phi : after->phis()) {
      Value *value = phi.getIncomingValue(0);
      phi.addIncoming(nest.loop->isLoopInvariant(value)
                          ? value
                          : builder.CreateExtractValue(returned, ++results),
                      builder.GetInsertBlock());
    }
  }
  ReplaceInstWithInst(builder.GetInsertBlock()->getTerminator(),
                      BranchInst::Create(after, nest.first->getParent(), isDeferred));
}

/// The end of a local variable's life counts as a write.
void checkLocal(IRBuilder<> &builder, Value *pointer) {
  AllocaInst *local = findAllocaForValue(pointer);
  const std::optional<TypeSize> bytes =
      local != nullptr ? local->getAllocationSize(local->getDataLayout()) : std::nullopt;
  if (bytes && !bytes->isScalable() && local->isStaticAlloca())
    callBeforeAccess(builder, local, builder.getInt64(*bytes), true);
  else
    callRunDeferred(builder);
}

/// It writes two descriptors, and frees any array that the first has.
void checkMoveOfAllocation(IRBuilder<> &builder, const CallBase &call) {
  constexpr uint64_t LargestDescriptor = 400;
  for (const unsigned side : {0, 1})
    callBeforeAccess(builder, call.getArgOperand(side), builder.getInt64(LargestDescriptor), true);
  continueIfUnlikely(builder, builder.CreateIsNotNull(
                                  builder.CreateLoad(builder.getPtrTy(), call.getArgOperand(0))));
  callRunDeferred(builder);
}

void addCheck(Instruction &instruction) {
  SmallVector<Value *> locals;
  if (isa<ReturnInst>(instruction)) {
    append_range(locals, make_filter_range(make_pointer_range(instruction.getFunction()->front()),
                                           IsaPred<AllocaInst>));
    if (locals.empty())
      return;
  } else if (instruction.isLifetimeStartOrEnd()) {
    locals.push_back(objectOfLifetime(instruction));
  }
  IRBuilder<> builder(&instruction);
  continueIfUnlikely(builder, isAnyDeferring(builder));
  for (Value *local : locals)
    checkLocal(builder, local);
  if (movesAllocation(instruction))
    checkMoveOfAllocation(builder, cast<CallBase>(instruction));
  else if (isPlainAccess(instruction))
    callBeforeAccess(builder, instruction);
  else if (locals.empty())
    callBeforeAccess(builder, asDeferral(Callee<int *()>::call(builder, "__errno_location", {})),
                     builder.getInt64(sizeof(int)), true);
}

} // namespace

void instrument(const Chains &chains, const Offers &offers) {
  SmallSetVector<Function *, 8> functions;
  for (const Chains::Link &link : chains.links)
    functions.insert(link.nest->first->getFunction());
  for (Instruction *instruction : concat<Instruction *const>(chains.checks, chains.barriers))
    functions.insert(instruction->getFunction());
  for (const auto &[function, calls] : chains.crossed)
    functions.insert(function);
  for (Function *function : functions)
    gatherLocals(*function);

  for (const Chains::Link &link : chains.links)
    addOffer(link, offers.lookup(link.nest->first));
  for (Instruction *check : chains.checks)
    addCheck(*check);
  for (Instruction *barrier : chains.barriers) {
    IRBuilder<> builder(barrier);
    continueIfUnlikely(builder, isAnyDeferring(builder));
    callRunDeferred(builder);
  }
  for (const auto &[function, calls] : chains.crossed)
    letNestsCross(*function, calls);
}

} // namespace pagehint
