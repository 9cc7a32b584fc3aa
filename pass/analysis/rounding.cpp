#include "analysis/rounding.h"

#include "analysis/effects.h"

#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>
#include <llvm/TargetParser/Triple.h>

using namespace llvm;

namespace pagehint {
namespace {

FastMathFlags flagsOf(const Value &value) {
  const auto *operation = dyn_cast<FPMathOperator>(&value);
  return operation != nullptr ? operation->getFastMathFlags() : FastMathFlags();
}

bool isArithmetic(const Value &value) {
  const auto *instruction = dyn_cast<Instruction>(&value);
  return instruction != nullptr && value.getType()->isFPOrFPVectorTy() && !isa<PHINode>(value) &&
         !instruction->mayReadOrWriteMemory();
}

bool mayBeCombined(const Instruction &operand, const Instruction &user) {
  // A load that is folded into an operation keeps that from being regrouped.
  if (isa<LoadInst>(operand))
    return flagsOf(user).allowReassoc();
  // Under -ffp-contract=fast, products are fused whatever their flags.
  return isArithmetic(operand) && !isa<PHINode, StoreInst>(user) &&
         (flagsOf(operand).any() || flagsOf(user).any() ||
          operand.getOpcode() == Instruction::FMul);
}

const Value *flexibleDivisorOf(const Instruction &instruction) {
  return instruction.getOpcode() == Instruction::FDiv && instruction.hasAllowReciprocal()
             ? instruction.getOperand(1)
             : nullptr;
}

bool hasFusedMultiplyAdd(const Function &function) {
  return !Triple(function.getParent()->getTargetTriple()).isX86() ||
         function.getFnAttribute("target-features").getValueAsString().contains("+fma");
}

/// A vector library computes other functions than the scalar one.
bool mayCallVectorLibrary(const Instruction &instruction) {
  constexpr std::array Exact{Intrinsic::fmuladd, Intrinsic::fma,      Intrinsic::fabs,
                             Intrinsic::sqrt,    Intrinsic::copysign, Intrinsic::floor,
                             Intrinsic::ceil,    Intrinsic::minnum,   Intrinsic::maxnum};
  const auto *call = dyn_cast<CallBase>(&instruction);
  return call != nullptr && call->getType()->isVectorTy() && call->getType()->isFPOrFPVectorTy() &&
         sidesOf(*call).empty() && !is_contained(Exact, call->getIntrinsicID());
}

} // namespace

bool maySplitBefore(const Instruction &point) {
  const BasicBlock &block = *point.getParent();
  const auto isBelow = [&](const User *user) {
    return cast<Instruction>(user)->getParent() == &block &&
           !cast<Instruction>(user)->comesBefore(&point);
  };
  for (const Instruction &above : make_range(block.begin(), point.getIterator())) {
    if (!above.getType()->isFPOrFPVectorTy())
      continue;
    if (any_of(above.users(), [&](const User *user) {
          return isBelow(user) && mayBeCombined(above, *cast<Instruction>(user));
        }))
      return false;
    // Quotients with one divisor become products with its reciprocal.
    if (const Value *divisor = flexibleDivisorOf(above);
        divisor != nullptr &&
        any_of(make_range(point.getIterator(), block.end()),
               [&](const Instruction &below) { return flexibleDivisorOf(below) == divisor; }))
      return false;
  }
  return true;
}

bool allowsRegrouping(const Instruction &instruction) {
  return isa<FPMathOperator>(instruction) && instruction.hasAllowReassoc();
}

bool roundsFlexibly(const Function &function) {
  const bool mayFuse = hasFusedMultiplyAdd(function);
  const auto isComputed = [](const Value *operand) {
    return isArithmetic(*operand) && !isa<ShuffleVectorInst, InsertElementInst, CastInst>(operand);
  };
  return any_of(instructions(function), [&](const Instruction &instruction) {
    FastMathFlags flags = flagsOf(instruction);
    flags.setAllowContract(flags.allowContract() && mayFuse);
    if (!flags.any() || isa<PHINode>(instruction))
      return mayCallVectorLibrary(instruction);
    // One sum, product or change of sign has nothing to be regrouped or fused with.
    return !is_contained<unsigned>(
               {Instruction::FAdd, Instruction::FSub, Instruction::FMul, Instruction::FNeg},
               instruction.getOpcode()) ||
           any_of(instruction.operand_values(), isComputed);
  });
}

} // namespace pagehint
