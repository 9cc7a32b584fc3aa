#include "reorder/collapsed_loops.h"

#include "transform/expander.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/PatternMatch.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace pagehint {
namespace {

/// A smaller constant picks a colour or a component.
constexpr uint64_t FewestColumns = 16;

struct Division {
  Instruction *instruction;
  Value *divisor;
  bool isRemainder;
};

std::optional<Division> asDivision(Instruction &instruction) {
  using namespace PatternMatch;
  const APInt *constant = nullptr;
  const auto by = [&](const APInt &divisor, bool isRemainder) {
    return Division{&instruction, ConstantInt::get(instruction.getType(), divisor), isRemainder};
  };
  if (!instruction.getType()->isIntegerTy(32) && !instruction.getType()->isIntegerTy(64))
    return std::nullopt;
  if (instruction.isIntDivRem())
    return Division{&instruction, instruction.getOperand(1),
                    match(&instruction, m_IRem(m_Value(), m_Value()))};
  if (match(&instruction, m_LShr(m_Value(), m_APInt(constant))))
    return by(APInt(constant->getBitWidth(), 1) << *constant, false);
  if (match(&instruction, m_And(m_Value(), m_APInt(constant))) && constant->isMask())
    return by(*constant + 1, true);
  return std::nullopt;
}

const SCEVAddRecExpr *asCounter(Value *value, const Loop &loop, ScalarEvolution &evolution) {
  const auto *counter = value->getType()->isIntegerTy()
                            ? dyn_cast<SCEVAddRecExpr>(evolution.getSCEV(value))
                            : nullptr;
  return counter != nullptr && counter->getLoop() == &loop && counter->isAffine() &&
                 isa<SCEVConstant>(counter->getOperand(1))
             ? counter
             : nullptr;
}

/// Those that divide the loop's iteration by the length of a row. A quotient comes first.
SmallVector<Division> divisionsIn(const Loop &loop, ScalarEvolution &evolution) {
  SmallVector<Division> divisions;
  for (BasicBlock *block : loop.blocks())
    for (Instruction &instruction : *block) {
      const std::optional<Division> division = asDivision(instruction);
      if (!division)
        continue;
      const SCEVAddRecExpr *counter = asCounter(instruction.getOperand(0), loop, evolution);
      if (counter != nullptr && counter->getStart()->isZero() && counter->getOperand(1)->isOne() &&
          loop.getOutermostLoop()->isLoopInvariant(division->divisor) &&
          !(isa<ConstantInt>(division->divisor) &&
            cast<ConstantInt>(division->divisor)->getValue().ult(FewestColumns)))
        divisions.push_back(*division);
    }
  auto *quotient = find_if_not(divisions, std::mem_fn(&Division::isRemainder));
  if (quotient == divisions.end())
    return {};
  std::swap(*quotient, divisions.front());
  const auto lengthOf = [&](const Division &one) {
    return evolution.getNoopOrZeroExtend(evolution.getSCEV(one.divisor),
                                         Type::getInt64Ty(evolution.getContext()));
  };
  const SCEV *length = lengthOf(divisions.front());
  erase_if(divisions, [&](const Division &one) { return lengthOf(one) != length; });
  return divisions;
}

/// Makes the loop go along one row, inside a new one that counts rows.
Instruction *separate(Loop &loop, const Context &context) {
  ScalarEvolution &evolution = context.evolution;
  BasicBlock *header = loop.getHeader();
  BasicBlock *latch = loop.getLoopLatch();
  BasicBlock *exit = loop.getExitBlock();
  const SCEV *backedges = evolution.getBackedgeTakenCount(&loop);
  if (!loop.isLoopSimplifyForm() || loop.getExitingBlock() != latch || exit == nullptr ||
      !isa<BranchInst>(latch->getTerminator()) ||
      !isKnownBefore(backedges, loop.getOutermostLoop()->getHeader(), context) ||
      loop.getOutermostLoop()->getLoopPreheader() == nullptr ||
      evolution.getTypeSizeInBits(backedges->getType()) > 64)
    return nullptr;
  SmallVector<std::pair<PHINode *, Value *>> counters;
  for (PHINode &phi : header->phis())
    if (const SCEVAddRecExpr *counter = asCounter(&phi, loop, evolution))
      counters.emplace_back(&phi, cast<SCEVConstant>(counter->getOperand(1))->getValue());
    else
      return nullptr;
  const SmallVector<Division> divisions = divisionsIn(loop, evolution);
  if (divisions.empty())
    return nullptr;

  BasicBlock *before = loop.getLoopPreheader();
  IRBuilder<> builder(loop.getOutermostLoop()->getLoopPreheader()->getTerminator());
  Type *word = builder.getInt64Ty();
  Iterations none;
  Value *last = builder.CreateZExt(Expander(builder, none, evolution)(backedges), word);
  Value *length = builder.CreateZExt(divisions.front().divisor, word);
  Value *total = builder.CreateAdd(last, builder.getInt64(1));
  Value *rows = builder.CreateUDiv(
      total, builder.CreateBinaryIntrinsic(Intrinsic::umax, length, builder.getInt64(1)));
  // The rows must be whole, and no dividend negative.
  const bool isShort = any_of(
      divisions, [](const Division &one) { return one.divisor->getType()->isIntegerTy(32); });
  Value *fits = builder.CreateAnd(
      builder.CreateICmpULT(last, builder.getInt64(isShort ? INT32_MAX : INT64_MAX)),
      builder.CreateICmpEQ(builder.CreateMul(rows, length), total));
  auto *condition = cast<Instruction>(builder.CreateFreeze(fits));

  BasicBlock *rowStart = before->splitBasicBlock(before->getTerminator(), "row");
  BasicBlock *rowEnd =
      BasicBlock::Create(header->getContext(), "row.end", header->getParent(), exit);
  exit->replacePhiUsesWith(latch, rowEnd);
  const auto count = [&](BasicBlock *from, BasicBlock *top, BasicBlock *bottom, Value *end,
                         BasicBlock *after) {
    PHINode *counter = IRBuilder<>(top, top->begin()).CreatePHI(word, 2);
    IRBuilder<> below(bottom);
    Value *next = below.CreateAdd(counter, below.getInt64(1), "", true, true);
    below.CreateCondBr(below.CreateICmpEQ(next, end), after, top);
    counter->addIncoming(below.getInt64(0), from);
    counter->addIncoming(next, bottom);
    return counter;
  };
  latch->getTerminator()->eraseFromParent();
  Value *row = count(before, rowStart, rowEnd, rows, exit);
  Value *column = count(rowStart, header, latch, length, rowEnd);

  builder.SetInsertPoint(header, header->getFirstInsertionPt());
  Value *iteration = builder.CreateAdd(builder.CreateMul(row, length), column);
  for (const Division &division : divisions)
    division.instruction->replaceAllUsesWith(
        builder.CreateTrunc(division.isRemainder ? column : row, division.instruction->getType()));
  for (const auto &[phi, step] : counters) {
    Value *travel = builder.CreateMul(builder.CreateZExtOrTrunc(iteration, phi->getType()), step);
    phi->replaceAllUsesWith(builder.CreateAdd(phi->getIncomingValueForBlock(rowStart), travel));
    phi->eraseFromParent();
  }
  for (const Division &division : divisions)
    division.instruction->eraseFromParent();
  return condition;
}

} // namespace

SmallVector<Instruction *, 2> separateCollapsedLoops(Function &function,
                                                     FunctionAnalysisManager &analyses) {
  SmallVector<Instruction *, 2> conditions;
  for (bool changed = true; changed;) {
    const Context context = Context::of(function, analyses);
    changed = any_of(context.loops.getLoopsInPreorder(), [&](Loop *loop) {
      Instruction *condition = separate(*loop, context);
      if (condition != nullptr)
        conditions.push_back(condition);
      return condition != nullptr;
    });
    if (changed)
      analyses.invalidate(function, PreservedAnalyses::none());
  }
  return conditions;
}

} // namespace pagehint
