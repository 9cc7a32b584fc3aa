#include "analysis/movement.h"

#include "analysis/effects.h"
#include "analysis/known_calls.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>

using namespace llvm;

namespace pagehint {
namespace {

bool comesBack(const Instruction &instruction) {
  const unsigned opcode = instruction.getOpcode();
  if (opcode != Instruction::And && opcode != Instruction::URem && opcode != Instruction::SRem)
    return false;
  constexpr uint64_t MostTimeLevels = 8;
  const auto *period = dyn_cast<ConstantInt>(instruction.getOperand(1));
  return period != nullptr && period->getValue().ule(MostTimeLevels);
}

/// A step may be a function of its own, or a parallel region. The function itself stands for the
/// global arrays that it may go through, unless it looks like one for a single element.
SmallVector<Value *> arraysOf(CallBase &call, const TargetLibraryInfo &library) {
  const Function *callee = call.getCalledFunction();
  const bool isKnown = callee != nullptr && !call.doesNotAccessMemory() &&
                       (!callee->isDeclaration() || knownCallOf(call) == KnownCall::Fork);
  SmallVector<Value *> arrays;
  if (isKnown || mayBeStep(call, library))
    for (Use &operand : call.operands())
      if (operand->getType()->isPointerTy() && !isConstantData(*operand) &&
          (isKnown || call.arg_empty() || !call.isCallee(&operand)))
        arrays.push_back(operand);
  return arrays;
}

} // namespace

bool Movement::isSweep(const Loop &loop) {
  // The number of dimensions, the depth, and whether it moves with the loop.
  std::tuple<size_t, unsigned, bool> highest{};
  const auto consider = [&](Value *pointer, size_t hiddenLoops, const BasicBlock *block) {
    const unsigned depth = context_.loops.getLoopDepth(block);
    Loops loops = loopsOf(pointer);
    erase_if(loops,
             [&](const Loop *other) { return !loop.contains(other) || !other->contains(block); });
    highest = std::max(
        highest, {loops.size() + hiddenLoops, depth + hiddenLoops, is_contained(loops, &loop)});
  };
  for (BasicBlock *block : loop.blocks()) {
    for (Instruction &instruction : *block) {
      auto *call = dyn_cast<CallBase>(&instruction);
      for (const Side &side : sidesOf(instruction))
        consider(side.pointer, side.length != nullptr ? 1 : 0, block);
      if (call != nullptr)
        for (Value *array : arraysOf(*call, context_.library))
          consider(array, 1, block);
    }
  }
  return std::get<bool>(highest);
}

Movement::Loops Movement::loopsOf(Value *value) {
  auto *instruction = dyn_cast<Instruction>(value);
  const Loop *home =
      instruction != nullptr ? context_.loops.getLoopFor(instruction->getParent()) : nullptr;
  if (home == nullptr || comesBack(*instruction) ||
      !value->getType()->getScalarType()->isIntOrPtrTy())
    return {};
  if (const auto [entry, isNew] = known_.try_emplace(value); !isNew)
    return entry->second;

  Loops loops;
  const auto addThoseOf = [&](Value *operand) {
    for (const Loop *loop : loopsOf(operand))
      if (!is_contained(loops, loop))
        loops.push_back(loop);
  };
  auto *phi = dyn_cast<PHINode>(instruction);
  if (phi != nullptr && phi->getParent() == home->getHeader() && home->isLoopSimplifyForm()) {
    if (advances(*phi, *home))
      loops.push_back(home);
    addThoseOf(phi->getIncomingValueForBlock(home->getLoopPreheader()));
  } else {
    // A select's condition picks among arrays.
    for (Value *operand : drop_begin(instruction->operand_values(), isa<SelectInst>(value) ? 1 : 0))
      addThoseOf(operand);
  }
  return known_[value] = loops;
}

bool Movement::advances(PHINode &phi, const Loop &loop) const {
  Value *next = phi.getIncomingValueForBlock(loop.getLoopLatch());
  // Along a list, or from where an inner loop left off.
  if (const auto *load = dyn_cast<LoadInst>(next))
    return getUnderlyingObject(load->getPointerOperand()) == &phi;
  SmallVector<const Value *, 4> origins;
  getUnderlyingObjects(next, origins);
  return phi.getType()->isVectorTy() || isa<SCEVAddRecExpr>(context_.evolution.getSCEV(&phi)) ||
         (isa<GetElementPtrInst>(next) && origins.size() == 1);
}

} // namespace pagehint
