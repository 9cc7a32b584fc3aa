#include "reorder/local_arrays.h"

#include "analysis/effects.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/CFG.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr uint64_t LargestBytes = 4096;

struct Uses {
  SmallVector<const Instruction *> accesses;
  SmallVector<const Instruction *, 2> starts;
  SmallVector<const Instruction *, 2> ends;
  SmallPtrSet<const Instruction *, 8> writes;
};

/// Null if its address gets anywhere but to an access, leaves the nest, or enters it at an unknown
/// offset.
std::optional<Uses> usesOf(const AllocaInst &variable,
                           const SmallPtrSetImpl<const Value *> &inNest) {
  Uses uses;
  SmallSetVector<const Value *, 8> pointers;
  pointers.insert(&variable);
  for (size_t index = 0; index < pointers.size(); ++index) { // NOLINT(modernize-loop-convert)
    const Value *pointer = pointers[index];
    for (const Use &use : pointer->uses()) {
      const auto &user = *cast<Instruction>(use.getUser());
      if (inNest.contains(pointer)
              ? !inNest.contains(&user)
              : inNest.contains(&user) && pointer->stripInBoundsConstantOffsets() != &variable)
        return std::nullopt;
      if (isa<GetElementPtrInst>(user) && user.getType()->isPointerTy()) {
        pointers.insert(&user);
      } else if (user.isLifetimeStartOrEnd()) {
        const bool starts = cast<IntrinsicInst>(user).getIntrinsicID() == Intrinsic::lifetime_start;
        (starts ? uses.starts : uses.ends).push_back(&user);
      } else if (isPlainAccess(user) && (!isa<StoreInst>(user) || use.getOperandNo() != 0)) {
        uses.accesses.push_back(&user);
        if (const Side side = sidesOf(user).front(); side.isWrite && side.pointer == pointer)
          uses.writes.insert(&user);
      } else {
        return std::nullopt;
      }
    }
  }
  return uses;
}

std::optional<LocalArray::Life> lifeOf(const Uses &uses, const Loop &loop,
                                       const SmallPtrSetImpl<const Value *> &inNest,
                                       const DominatorTree &dominators) {
  const auto isInNest = [&](const Instruction *one) { return inNest.contains(one); };
  const auto isInLoop = [&](const Instruction *one) { return loop.contains(one); };
  const auto followsStart = [&](const Instruction *access) {
    return any_of(uses.starts, [&](const Instruction *start) {
      return isInLoop(start) && dominators.dominates(start, access);
    });
  };
  if (any_of(uses.starts, isInNest) || any_of(uses.ends, isInNest))
    return all_of(uses.accesses, isInLoop) && all_of(uses.accesses, followsStart)
               ? std::optional(LocalArray::Life::Iteration)
               : std::nullopt;
  if (none_of(uses.writes, isInNest))
    return LocalArray::Life::ReadOnly;

  // The nest's own next run must not find what this one leaves.
  SmallPtrSet<BasicBlock *, 2> restarts;
  for (const Instruction *start : uses.starts)
    restarts.insert(const_cast<BasicBlock *>(start->getParent()));
  return all_of(uses.accesses, isInLoop) &&
                 !isPotentiallyReachable(loop.getExitBlock(), loop.getHeader(), &restarts)
             ? std::optional(LocalArray::Life::Nest)
             : std::nullopt;
}

} // namespace

SmallVector<LocalArray, 0> findLocalArrays(const Loop &loop, ArrayRef<Instruction *> code,
                                           const Context &context) {
  const SmallPtrSet<const Value *, 32> inNest(code.begin(), code.end());
  SmallSetVector<AllocaInst *, 4> variables;
  for (Instruction *instruction : code)
    for (Value *operand : instruction->operand_values())
      if (auto *variable = dyn_cast<AllocaInst>(getUnderlyingObject(operand)))
        variables.insert(variable);

  SmallVector<LocalArray, 0> arrays;
  for (AllocaInst *variable : variables) {
    const std::optional<TypeSize> bytes = variable->getAllocationSize(variable->getDataLayout());
    if (!variable->isStaticAlloca() || !bytes || bytes->isScalable() || *bytes > LargestBytes)
      continue;
    if (const std::optional<Uses> uses = usesOf(*variable, inNest))
      if (const auto life = lifeOf(*uses, loop, inNest, context.dominators))
        arrays.push_back({variable, *bytes, *life});
  }
  return arrays;
}

} // namespace pagehint
