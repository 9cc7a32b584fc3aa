#include "analysis/certainty.h"

#include "analysis/deferral.h"
#include "analysis/effects.h"

#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

bool isMarker(const Instruction &instruction) {
  const auto *intrinsic = dyn_cast<IntrinsicInst>(&instruction);
  return intrinsic != nullptr ? intrinsic->isAssumeLikeIntrinsic() : isDeferral(instruction);
}

/// A stack can be on scratch, but these are too small to hold anything that is dropped.
bool isOnStack(const Value *pointer) {
  const auto *local = dyn_cast<AllocaInst>(getUnderlyingObject(pointer));
  const std::optional<TypeSize> bytes =
      local != nullptr ? local->getAllocationSize(local->getDataLayout()) : std::nullopt;
  return bytes && bytes->getKnownMinValue() < PAGEHINT_MIN_PAGED_BYTES;
}

bool usesOnlyStack(const CallBase &call) {
  return call.onlyAccessesArgMemory() && all_of(call.args(), [](const Value *argument) {
           return !argument->getType()->isPtrOrPtrVectorTy() || isOnStack(argument);
         });
}

bool mayBeObserved(const Scope &scope, const Context &context) {
  const auto mayNotEnd = [&](const BasicBlock *block) {
    const Loop *loop = context.loops.getLoopFor(block);
    return context.loops.isLoopHeader(block) && !isMustProgress(loop) &&
           isa<SCEVCouldNotCompute>(context.evolution.getSymbolicMaxBackedgeTakenCount(loop));
  };
  const auto mayObserve = [](const Instruction *instruction) {
    return maySynchronize(*instruction) || !isGuaranteedToTransferExecutionToSuccessor(instruction);
  };
  return any_of(scope.instructions(), mayObserve) || any_of(scope.blocks(), mayNotEnd);
}

} // namespace

bool mayReadData(const Instruction &instruction) {
  if (const auto *load = dyn_cast<LoadInst>(&instruction))
    return !isOnStack(load->getPointerOperand()) && !isDeferral(*load) && !load->use_empty();
  if (const auto *transfer = dyn_cast<MemTransferInst>(&instruction))
    return !isOnStack(transfer->getRawSource());
  const auto *call = dyn_cast<CallBase>(&instruction);
  return instruction.mayReadFromMemory() && !isMarker(instruction) &&
         (call == nullptr || !usesOnlyStack(*call));
}

bool maySynchronize(const Instruction &instruction) {
  const auto *call = dyn_cast<CallBase>(&instruction);
  return (instruction.isAtomic() && !isDeferral(instruction)) || instruction.isVolatile() ||
         (call != nullptr && !isMarker(*call) && sidesOf(*call).empty() &&
          call->mayReadFromMemory() && !call->hasFnAttr(Attribute::NoSync));
}

bool areDistinctObjects(const SCEV *one, const SCEV *other) {
  const auto *first = dyn_cast<SCEVUnknown>(one);
  const auto *second = dyn_cast<SCEVUnknown>(other);
  if (first == nullptr || second == nullptr || first == second)
    return false;
  // What is passed in was there before anything that the function allocates.
  const auto isApart = [](const Value *object, const Value *from) {
    return !isa<Argument>(object) && isIdentifiedObject(object) &&
           (isa<Argument>(from) ? !isa<GlobalValue>(object) : isIdentifiedObject(from));
  };
  return isApart(first->getValue(), second->getValue()) ||
         isApart(second->getValue(), first->getValue());
}

References readsOf(Instruction &instruction, Description &description) {
  References reads = description.referencesOf(instruction);
  erase_if(reads, std::mem_fn(&Reference::isWrite));
  return reads;
}

std::optional<References> readsOfUnobserved(const Scope &scope, Description &description) {
  if (mayBeObserved(scope, description.context()))
    return std::nullopt;
  References all;
  for (Instruction *instruction : scope.instructions()) {
    if (!mayReadData(*instruction))
      continue;
    const References reads = readsOf(*instruction, description);
    if (reads.empty())
      return std::nullopt;
    append_range(all, reads);
  }
  return all;
}

bool comesFirst(const Instruction &first, const Instruction &second, const Context &context) {
  const Loop *outermost = nullptr;
  for (const Loop *loop = context.loops.getLoopFor(first.getParent());
       loop != nullptr && !loop->contains(&second); loop = loop->getParentLoop())
    outermost = loop;
  return outermost != nullptr
             ? context.dominators.dominates(outermost->getHeader(), second.getParent())
             : context.dominators.dominates(&first, &second);
}

} // namespace pagehint
