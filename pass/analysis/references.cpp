#include "analysis/references.h"

#include "analysis/deferral.h"
#include "analysis/effects.h"
#include "analysis/element_offsets.h"
#include "analysis/estimates.h"
#include "analysis/lanes.h"

#include <llvm/Analysis/MemoryBuiltins.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {

void appendReferences(std::vector<Reference> &references, Instruction &instruction,
                      const Context &context) {
  if (instruction.isVolatile() || isDeferral(instruction) ||
      (isa<LoadInst>(instruction) && instruction.use_empty()))
    return;
  ScalarEvolution &evolution = context.evolution;
  const Loop *loop = context.loops.getLoopFor(instruction.getParent());
  Type *word = Type::getInt64Ty(instruction.getContext());
  for (const Side &side : sidesOf(instruction)) {
    Type *type = side.pointer->getType();
    if (type->getPointerAddressSpace() != 0 || type->isScalableTy() || isInOwnArray(*side.pointer))
      continue;
    const SCEV *size =
        side.type != nullptr
            ? evolution.getStoreSizeOfExpr(word, side.type)
            : evolution.getTruncateOrZeroExtend(evolution.getSCEVAtScope(side.length, loop), word);
    const auto add = [&](Value *pointer, const SCEV *address) {
      const auto [exact, usual] = unshifted(evolution.getSCEVAtScope(address, loop), context);
      references.push_back({&instruction, loop, pointer, exact, size,
                            evolution.getPointerBase(exact),
                            widen(evolution.removePointerBase(usual), evolution),
                            widen(size, evolution), side.isWrite, side.isMasked});
    };
    if (const auto *lanes = dyn_cast<FixedVectorType>(type))
      for (const unsigned lane : seq(lanes->getNumElements()))
        add(extractLane(side.pointer, lane, instruction),
            evolutionOfLane(side.pointer, lane, instruction, context));
    else
      add(side.pointer, evolution.getSCEV(side.pointer));
  }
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
                  (isa<CallInst>(user) && isDeferral(*cast<CallInst>(user))) ||
                  (store != nullptr && store->getPointerOperand() == &variable &&
                   isSmallOrNull(store->getValueOperand()));
         });
}

bool hasSmallRange(const Reference &reference, const Context &context) {
  return !context.evolution.getSignedRange(reference.offset)
              .isSizeLargerThan(PAGEHINT_MIN_PAGED_BYTES);
}

} // namespace pagehint
