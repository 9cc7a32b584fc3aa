#include "analysis/references.h"

#include "analysis/deferral.h"
#include "analysis/estimates.h"

#include <llvm/Analysis/MemoryBuiltins.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {

SmallVector<Reference, 2> referencesOf(Instruction &instruction, const Context &context) {
  SmallVector<Reference, 2> references;
  if (instruction.isVolatile() || isDeferral(instruction))
    return references;
  ScalarEvolution &evolution = context.evolution;
  const Loop *loop = context.loops.getLoopFor(instruction.getParent());
  const auto add = [&](Value *pointer, const SCEV *bytes, bool isWrite) {
    if (pointer->getType()->getPointerAddressSpace() != 0)
      return;
    const SCEV *address = withSafeDivisions(evolution.getSCEVAtScope(pointer, loop), evolution);
    references.push_back({&instruction, loop, pointer, evolution.getPointerBase(address),
                          widen(evolution.removePointerBase(address), evolution),
                          widen(bytes, evolution), isWrite});
  };

  if (Value *pointer = getLoadStorePointerOperand(&instruction)) {
    Type *wide = Type::getInt64Ty(instruction.getContext());
    add(pointer, evolution.getStoreSizeOfExpr(wide, getLoadStoreType(&instruction)),
        isa<StoreInst>(instruction));
  } else if (auto *bulk = dyn_cast<MemIntrinsic>(&instruction)) {
    const SCEV *bytes = evolution.getSCEVAtScope(bulk->getLength(), loop);
    add(bulk->getRawDest(), bytes, true);
    if (auto *transfer = dyn_cast<MemTransferInst>(bulk))
      add(transfer->getRawSource(), bytes, false);
  }
  return references;
}

const SCEV *stepIn(const Reference &reference, const Loop &loop, ScalarEvolution &evolution) {
  const SCEV *offset = reference.offset;
  while (const auto *recurrence = dyn_cast<SCEVAddRecExpr>(offset)) {
    if (!recurrence->isAffine())
      return nullptr;
    if (recurrence->getLoop() == &loop)
      return recurrence->getStepRecurrence(evolution);
    offset = recurrence->getStart();
  }
  return evolution.isLoopInvariant(offset, &loop) ? evolution.getZero(offset->getType()) : nullptr;
}

bool SmallObjects::holds(const Reference &reference) {
  const auto *base = dyn_cast<SCEVUnknown>(reference.base);
  if (base == nullptr)
    return false;
  const Value *object = getUnderlyingObject(base->getValue());
  const auto *load = dyn_cast<LoadInst>(object);
  const auto *variable =
      load != nullptr ? dyn_cast<GlobalVariable>(load->getPointerOperand()) : nullptr;
  if (variable == nullptr)
    return isSmall(object);
  const auto [known, isNew] = pointerVariables_.try_emplace(variable);
  if (isNew)
    known->second = alwaysPointsToSmall(*variable);
  return known->second;
}

bool SmallObjects::isSmall(const Value *object) const {
  uint64_t bytes = 0;
  return getObjectSize(object, bytes, context_.function.getDataLayout(), &context_.library) &&
         (bytes > 0 || isa<AllocaInst>(object)) && bytes < PAGEHINT_MIN_PAGED_BYTES;
}

bool SmallObjects::alwaysPointsToSmall(const GlobalVariable &variable) const {
  const auto isSmallOrNull = [&](const Value *value) {
    return isa<ConstantPointerNull>(value) || (value->getType()->isPointerTy() && isSmall(value));
  };
  return variable.hasLocalLinkage() && isSmallOrNull(variable.getInitializer()) &&
         all_of(variable.users(), [&](const User *user) {
           const auto *store = dyn_cast<StoreInst>(user);
           return isa<LoadInst>(user) ||
                  (store != nullptr && store->getPointerOperand() == &variable &&
                   isSmallOrNull(store->getValueOperand()));
         });
}

bool hasSmallRange(const Reference &reference, const Context &context) {
  return !context.evolution.getSignedRange(reference.offset)
              .isSizeLargerThan(PAGEHINT_MIN_PAGED_BYTES);
}

} // namespace pagehint
