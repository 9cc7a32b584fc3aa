#include "analysis/lanes.h"

#include <llvm/Analysis/VectorUtils.h>
#include <llvm/IR/GetElementPtrTypeIterator.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/PatternMatch.h>

using namespace llvm;
using namespace llvm::PatternMatch;

namespace pagehint {
namespace {

class Lane {
public:
  Lane(unsigned lane, Instruction &user, const Context &context)
      : lane_(lane), user_(user), context_(context), evolution_(context.evolution) {}

  const SCEV *of(Value *value, unsigned depth = 12) {
    if (!value->getType()->isVectorTy())
      return evolution_.getSCEV(value);
    if (Value *scalar = getSplatValue(value))
      return evolution_.getSCEV(scalar);
    auto *instruction = dyn_cast<Instruction>(value);
    const SCEV *followed =
        instruction != nullptr && depth > 0 ? follow(*instruction, depth - 1) : nullptr;
    return followed != nullptr ? followed : evolution_.getSCEV(extracted(value));
  }

private:
  /// The lane is known as early as its vector, and is one value however often it is asked for.
  Value *extracted(Value *vector) const {
    auto *definition = dyn_cast<Instruction>(vector);
    if (isa<Constant>(vector) || (definition != nullptr && definition->isTerminator()))
      return extractLane(vector, lane_, user_);
    auto place = context_.function.front().getFirstNonPHIOrDbgOrAlloca();
    if (definition != nullptr)
      place = isa<PHINode>(definition) ? definition->getParent()->getFirstInsertionPt()
                                       : std::next(definition->getIterator());
    for (auto next = place; match(&*next, m_ExtractElt(m_Specific(vector), m_Value())); ++next)
      if (match(next->getOperand(1), m_SpecificInt(lane_)))
        return &*next;
    return extractLane(vector, lane_, *place);
  }

  const SCEV *follow(Instruction &instruction, unsigned depth) {
    const auto operand = [&](unsigned index) { return of(instruction.getOperand(index), depth); };
    Type *type = instruction.getType()->getScalarType();
    const APInt *amount = nullptr;
    if (match(&instruction, m_AddLike(m_Value(), m_Value())))
      return evolution_.getAddExpr(operand(0), operand(1));
    if (match(&instruction, m_Shl(m_Value(), m_APInt(amount))))
      return evolution_.getMulExpr(
          operand(0), evolution_.getConstant(APInt(amount->getBitWidth(), 1) << *amount));
    if (match(&instruction, m_And(m_Value(), m_APInt(amount))) && amount->isMask() &&
        !amount->isAllOnes())
      return evolution_.getURemExpr(operand(0), evolution_.getConstant(*amount + 1));
    if (const auto *extreme = dyn_cast<MinMaxIntrinsic>(&instruction)) {
      SmallVector<const SCEV *> both{operand(0), operand(1)};
      const bool isLeast = ICmpInst::isLT(extreme->getPredicate());
      const std::array kinds{scUMaxExpr, scUMinExpr, scSMaxExpr, scSMinExpr};
      return evolution_.getMinMaxExpr(kinds[2 * extreme->isSigned() + isLeast], both);
    }
    switch (instruction.getOpcode()) {
    case Instruction::URem:
      return evolution_.getURemExpr(operand(0), operand(1));
    case Instruction::Sub:
      return evolution_.getMinusSCEV(operand(0), operand(1));
    case Instruction::Mul:
      return evolution_.getMulExpr(operand(0), operand(1));
    case Instruction::SExt:
      return evolution_.getSignExtendExpr(operand(0), type);
    case Instruction::ZExt:
      return evolution_.getZeroExtendExpr(operand(0), type);
    case Instruction::Trunc:
      return evolution_.getTruncateExpr(operand(0), type);
    case Instruction::GetElementPtr:
      return ofAddress(cast<GetElementPtrInst>(instruction), depth);
    case Instruction::PHI:
      return ofCounter(cast<PHINode>(instruction), depth);
    default:
      return nullptr;
    }
  }

  const SCEV *ofAddress(GetElementPtrInst &address, unsigned depth) {
    const DataLayout &layout = address.getDataLayout();
    Type *word = Type::getInt64Ty(address.getContext());
    const SCEV *sum = of(address.getPointerOperand(), depth);
    for (auto index = gep_type_begin(address); index != gep_type_end(address); ++index) {
      const SCEV *offset = nullptr;
      if (StructType *structure = index.getStructTypeOrNull())
        offset = evolution_.getOffsetOfExpr(
            word, structure, cast<Constant>(index.getOperand())->getUniqueInteger().getZExtValue());
      else
        offset = evolution_.getMulExpr(
            evolution_.getTruncateOrSignExtend(of(index.getOperand(), depth), word),
            evolution_.getSizeOfExpr(word, index.getSequentialElementStride(layout)));
      sum = evolution_.getAddExpr(sum, offset);
    }
    return sum;
  }

  /// An interleaved loop adds its step in several parts.
  const SCEV *ofCounter(PHINode &phi, unsigned depth) {
    const Loop *loop = context_.loops.getLoopFor(phi.getParent());
    if (loop == nullptr || loop->getHeader() != phi.getParent() || !loop->isLoopSimplifyForm())
      return nullptr;
    SmallVector<Value *> parts;
    for (Value *next = phi.getIncomingValueForBlock(loop->getLoopLatch()); next != &phi;) {
      Value *part = nullptr;
      if (!match(next, m_Add(m_Value(next), m_Value(part))) || !loop->isLoopInvariant(part))
        return nullptr;
      parts.push_back(part);
    }
    Value *initial = phi.getIncomingValueForBlock(loop->getLoopPreheader());
    // What is extracted for these must be known before the loop.
    Lane outside(lane_, *loop->getLoopPreheader()->getTerminator(), context_);
    const SCEV *step = evolution_.getZero(phi.getType()->getScalarType());
    for (Value *part : parts)
      step = evolution_.getAddExpr(step, outside.of(part, depth));
    return evolution_.getAddRecExpr(outside.of(initial, depth), step, loop, SCEV::FlagAnyWrap);
  }

  unsigned lane_;
  Instruction &user_;
  const Context &context_;
  ScalarEvolution &evolution_;
};

} // namespace

Value *extractLane(Value *vector, unsigned lane, Instruction &user) {
  return IRBuilder<>(&user).CreateExtractElement(vector, lane);
}

const SCEV *evolutionOfLane(Value *vector, unsigned lane, Instruction &user,
                            const Context &context) {
  return Lane(lane, user, context).of(vector);
}

} // namespace pagehint
