#include "transform/expander.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>

using namespace llvm;

namespace pagehint {

PHINode *addCounter(const Loop &loop, Value *start, int64_t step) {
  BasicBlock *header = loop.getHeader();
  PHINode *counter =
      IRBuilder<>(header, header->begin()).CreatePHI(start->getType(), 2, "pagehint.index");
  IRBuilder<> builder(loop.getLoopLatch()->getTerminator());
  Value *next = builder.CreateAdd(counter, builder.getInt64(step));
  for (BasicBlock *source : predecessors(header))
    counter->addIncoming(loop.contains(source) ? next : start, source);
  return counter;
}

PHINode *Iterations::of(const Loop &loop) {
  PHINode *&counter = counters_[&loop];
  if (counter == nullptr)
    counter =
        addCounter(loop, ConstantInt::get(Type::getInt64Ty(loop.getHeader()->getContext()), 0), 1);
  return counter;
}

Value *Expander::operator()(const SCEV *value) {
  Value *result = expand(value);
  if (isa<Constant, FreezeInst>(result) || result->getType()->isPointerTy())
    return result;
  return known_[value] = builder_.CreateFreeze(result);
}

Value *Expander::allHold(const Conditions &conditions) {
  Value *signs = builder_.getInt64(0);
  for (const SCEV *condition :
       SmallSetVector<const SCEV *, 4>(conditions.begin(), conditions.end()))
    signs = builder_.CreateOr(builder_.CreateSExt(expand(condition), signs->getType()), signs);
  return builder_.CreateIsNotNeg(isa<Constant>(signs) ? signs : builder_.CreateFreeze(signs));
}

Value *Expander::expand(const SCEV *value) {
  if (Value *known = known_.lookup(value))
    return known;
  Value *result = compute(value);
  return known_[value] = result;
}

Value *Expander::compute(const SCEV *value) {
  Type *type = value->getType();
  if (const auto *constant = dyn_cast<SCEVConstant>(value))
    return constant->getValue();
  if (const auto *unknown = dyn_cast<SCEVUnknown>(value))
    return unknown->getValue();
  if (isa<SCEVVScale>(value))
    return builder_.CreateElementCount(type, ElementCount::getScalable(1));
  if (const auto *conversion = dyn_cast<SCEVCastExpr>(value)) {
    Value *operand = expand(conversion->getOperand());
    return operand->getType()->isPointerTy()
               ? builder_.CreatePtrToInt(operand, type)
               : builder_.CreateIntCast(operand, type, isa<SCEVSignExtendExpr>(value));
  }
  if (const auto *recurrence = dyn_cast<SCEVAddRecExpr>(value))
    return expand(recurrence->evaluateAtIteration(
        evolution_.getUnknown(iterations_.of(*recurrence->getLoop())), evolution_));

  // Constants come first in an expression, and belong last in an instruction.
  if (const auto *quotient = dyn_cast<SCEVUDivExpr>(value))
    return combine(scUDivExpr, expand(quotient->getLHS()), expand(quotient->getRHS()));
  Value *result = nullptr;
  for (const SCEV *operand : reverse(value->operands()))
    result = result != nullptr ? combine(value->getSCEVType(), result, expand(operand))
                               : expand(operand);
  return result;
}

Value *Expander::combine(SCEVTypes kind, Value *left, Value *right) {
  const auto pick = [&](CmpInst::Predicate isBetter) {
    return builder_.CreateSelect(builder_.CreateICmp(isBetter, left, right), left, right);
  };
  switch (kind) {
  case scAddExpr:
    if (right->getType()->isPointerTy())
      std::swap(left, right);
    return left->getType()->isPointerTy() ? builder_.CreatePtrAdd(left, right)
                                          : builder_.CreateAdd(left, right);
  case scMulExpr:
    return builder_.CreateMul(left, right);
  case scUDivExpr:
    // The program makes each of these divisions itself, but perhaps only after a test.
    if (!isa<ConstantInt>(right) || cast<ConstantInt>(right)->isZero())
      right =
          combine(scUMaxExpr, builder_.CreateFreeze(right), ConstantInt::get(right->getType(), 1));
    return builder_.CreateUDiv(left, right);
  case scSMaxExpr:
    return pick(CmpInst::ICMP_SGT);
  case scSMinExpr:
    return pick(CmpInst::ICMP_SLT);
  case scUMaxExpr:
    return pick(CmpInst::ICMP_UGT);
  case scUMinExpr:
  case scSequentialUMinExpr:
    return pick(CmpInst::ICMP_ULT);
  default:
    llvm_unreachable("no other expression has several operands");
  }
}

} // namespace pagehint
