#include "reorder/instrument.h"

#include "analysis/effects.h"
#include "analysis/known_calls.h"
#include "opt_out.h"
#include "reorder/allocator_calls.h"
#include "reorder/checks.h"
#include "reorder/constructs.h"
#include "reorder/crossed_functions.h"
#include "reorder/deferral_calls.h"
#include "reorder/twins.h"
#include "transform/abi.h"
#include "transform/helpers.h"

#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Returns an integer that is not zero if the call was deferred.
Value *offerCall(const Nest &nest, Value *traits, IRBuilder<> &builder) {
  Value *mayDiscard =
      builder.getInt32(isTurnedOff(Feature::Discards, *nest.first, nullptr) ? 0 : 1);
  if (nest.kind == Nest::Kind::Assignment)
    return asDeferral(CALL_RUNTIME(pagehint_defer_assignment, nest.first->getOperand(0),
                                   nest.first->getOperand(1), mayDiscard, traits));
  const auto &bulk = cast<MemIntrinsic>(*nest.first);
  Value *length = builder.CreateZExtOrTrunc(bulk.getLength(), builder.getInt64Ty());
  if (const auto *transfer = dyn_cast<MemTransferInst>(&bulk))
    return asDeferral(CALL_RUNTIME(pagehint_defer_memmove, bulk.getRawDest(),
                                   transfer->getRawSource(), length, mayDiscard, traits));
  Value *value = builder.CreateZExt(cast<MemSetInst>(bulk).getValue(), builder.getInt32Ty());
  return asDeferral(
      CALL_RUNTIME(pagehint_defer_memset, bulk.getRawDest(), value, length, mayDiscard, traits));
}

/// The nest stays where it is, for when the data fits or the offer fails. Returns the block
/// after it, and the call of any offer of the compiler's.
std::pair<BasicBlock *, CallInst *> addOffer(const Chains::Link &link, const Offer &offer) {
  const Nest &nest = *link.nest;
  Instruction *next = nest.next();
  BasicBlock *after = next->getParent()->splitBasicBlock(next);
  IRBuilder<> builder(nest.first);
  continueIfUnlikely(builder, isWorthOffering(builder));
  Value *traits = builder.getInt32(link.traits);

  CallInst *call = nullptr;
  Value *isDeferred = nullptr;
  if (offer.function == nullptr) {
    isDeferred = builder.CreateIsNotNull(offerCall(nest, traits, builder));
  } else {
    SmallVector<Value *> arguments(offer.inputs);
    arguments.push_back(traits);
    call = asDeferral(builder.CreateCall(offer.function, arguments));
    isDeferred = builder.CreateExtractValue(call, 0);
  }
  ReplaceInstWithInst(builder.GetInsertBlock()->getTerminator(),
                      BranchInst::Create(after, nest.first->getParent(), isDeferred));
  return {after, call};
}

/// Later code, and later offers, take each result from whichever of the two has run.
void mergeResults(ArrayRef<Instruction *> results, const SmallPtrSetImpl<const User *> &inNest,
                  BasicBlock &after, CallInst &call) {
  for (const auto &[index, result] : enumerate(results)) {
    PHINode *merged = IRBuilder<>(&after, after.begin()).CreatePHI(result->getType(), 2);
    result->replaceUsesWithIf(merged,
                              [&](const Use &use) { return !inNest.contains(use.getUser()); });
    Value *returned = IRBuilder<>(call.getNextNode()).CreateExtractValue(&call, index + 1);
    for (BasicBlock *source : predecessors(&after))
      merged->addIncoming(source == call.getParent() ? returned : result, source);
  }
}

void addOffers(const Chains &chains, const Offers &offers) {
  struct Pending {
    SmallVector<Instruction *, 2> results;
    SmallPtrSet<const User *, 16> inNest;
    BasicBlock *after = nullptr;
    CallInst *call = nullptr;
  };
  std::vector<Pending> all(chains.links.size());
  for (auto [link, pending] : zip(chains.links, all))
    if (const Nest &nest = *link.nest; nest.loop != nullptr) {
      pending.results = nest.results();
      for (const Instruction *instruction : nest.instructions())
        pending.inNest.insert(instruction);
      for (const BasicBlock *block : nest.blocks)
        for (const Instruction &instruction : *block)
          pending.inNest.insert(&instruction);
    }
  for (auto [link, pending] : zip(chains.links, all))
    std::tie(pending.after, pending.call) = addOffer(link, offers.lookup(link.nest->first));
  for (const Pending &pending : all)
    if (!pending.results.empty())
      mergeResults(pending.results, pending.inNest, *pending.after, *pending.call);
}

} // namespace

void instrument(const Chains &chains, const Offers &offers, const Twins &twins) {
  SmallSetVector<Function *, 8> functions;
  for (const Chains::Link &link : chains.links)
    functions.insert(link.nest->first->getFunction());
  for (Instruction *instruction : concat<Instruction *const>(chains.checks, chains.barriers))
    functions.insert(instruction->getFunction());
  for (CallBase *call : chains.farCalls)
    functions.insert(call->getFunction());
  for (const auto &[function, calls] : chains.crossed)
    functions.insert(function);
  for (Function *function : functions)
    gatherLocals(*function);

  addOffers(chains, offers);
  DenseSet<const Instruction *> crossings(chains.farCalls.begin(), chains.farCalls.end());
  for (const auto &[function, calls] : chains.crossed)
    crossings.insert(calls.begin(), calls.end());
  addChecks(chains.checks, chains.barriers, crossings);
  for (CallBase *call : chains.farCalls)
    isOfAllocator(*call->getCalledOperand()) ? callTwinLater(*call) : callTwinIfAny(*call);
  for (const auto &[function, calls] : chains.crossed) {
    Function *owner = twins.lookup(function);
    Function &code = letNestsCross(*function, calls, owner == function);
    if (owner != nullptr)
      givePrefix(*owner, code);
    if (owner != nullptr && owner != function)
      finishCopy(code);
  }
}

void closeOtherBarriers(Module &module, const Chains &chains) {
  const DenseSet<const Instruction *> passed(chains.checks.begin(), chains.checks.end());
  for (Function &function : module) {
    SmallVector<CallInst *, 2> barriers = callsOf(KnownCall::Barrier, function);
    erase_if(barriers, [&](const CallInst *barrier) { return passed.contains(barrier); });
    if (!barriers.empty())
      gatherLocals(function);
    for (Instruction *barrier : barriers) {
      addChecks({}, barrier->getNextNode(), {});
      addChecks(barrier, {}, {});
    }
  }
}

} // namespace pagehint
