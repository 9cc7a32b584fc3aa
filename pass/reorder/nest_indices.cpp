// Spells a copy's indices so that scalar evolution can follow them.
#include "reorder/nest_copy.h"

#include <llvm/Analysis/VectorUtils.h>
#include <llvm/IR/PatternMatch.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr unsigned IntBits = 32;

/// Null unless the word's lower half is zero.
Value *upperHalfOf(Value *word, IRBuilder<> &builder, unsigned depth = 3) {
  using namespace PatternMatch;
  Type *half = word->getType()->getWithNewBitWidth(IntBits);
  Value *index = nullptr;
  const APInt *constant = nullptr;
  const auto upperHalf = [&](const APInt &whole) -> Value * {
    return whole.countr_zero() >= IntBits
               ? ConstantInt::get(half, whole.extractBits(IntBits, IntBits))
               : nullptr;
  };
  if (match(word, m_APInt(constant)))
    return upperHalf(*constant);
  Value *factor = nullptr;
  if (match(word, m_Shl(m_Value(index), m_APInt(constant))))
    factor = upperHalf(APInt(2 * IntBits, 1) << *constant);
  else if (match(word, m_Mul(m_Value(index), m_APInt(constant))))
    factor = upperHalf(*constant);
  if (factor != nullptr)
    return builder.CreateMul(builder.CreateTrunc(index, half), factor);
  const bool isSum = match(word, m_AddLike(m_Value(), m_Value()));
  if (depth == 0 || (!isSum && !match(word, m_Sub(m_Value(), m_Value()))) ||
      !isa<Instruction>(word))
    return nullptr;
  Value *left = upperHalfOf(cast<Instruction>(word)->getOperand(0), builder, depth - 1);
  Value *right = upperHalfOf(cast<Instruction>(word)->getOperand(1), builder, depth - 1);
  if (left == nullptr || right == nullptr)
    return nullptr;
  return isSum ? builder.CreateAdd(left, right) : builder.CreateSub(left, right);
}

} // namespace

/// An argument does not show that its lanes are equal, or a constant apart.
void NestCopy::spellOutVectors() {
  using namespace PatternMatch;
  IRBuilder<> builder(entry_);
  for (const auto &[index, input] : enumerate(offer_.inputs)) {
    auto *type = dyn_cast<FixedVectorType>(input->getType());
    if (type == nullptr || !type->getElementType()->isIntOrPtrTy())
      continue;
    Value *splat = input;
    Constant *steps = nullptr;
    if (!match(input, m_AddLike(m_Value(splat), m_ImmConstant(steps))))
      splat = input;
    if (getSplatValue(splat) == nullptr ||
        (splat != input && steps->containsUndefOrPoisonElement()))
      continue;
    Argument &argument = *offer_.function->getArg(index);
    auto *first = cast<Instruction>(builder.CreateExtractElement(&argument, uint64_t{0}));
    Value *start =
        splat != input ? builder.CreateSub(first, steps->getAggregateElement(0U)) : first;
    Value *lanes = builder.CreateVectorSplat(type->getNumElements(), start);
    replace(argument, splat != input ? builder.CreateAdd(lanes, steps) : lanes);
    first->setOperand(0, &argument);
  }
}

/// LLVM folds the extension of an int and its scaling into two shifts, with any arithmetic between
/// them. Scalar evolution reads that as an integer of some 35 bits, or not at all.
void NestCopy::separateExtensions() {
  using namespace PatternMatch;
  for (BasicBlock *block : blocks_)
    for (Instruction &instruction : *block) {
      Value *word = nullptr;
      const APInt *shift = nullptr;
      if (!instruction.getType()->isIntOrIntVectorTy(2 * IntBits) ||
          !match(&instruction, m_AShr(m_Value(word), m_APInt(shift))) || shift->ugt(IntBits))
        continue;
      IRBuilder<> builder(&instruction);
      if (Value *index = upperHalfOf(word, builder))
        replace(instruction, builder.CreateShl(builder.CreateSExt(index, word->getType()),
                                               IntBits - shift->getZExtValue()));
    }
}

} // namespace pagehint
