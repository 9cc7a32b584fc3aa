#include "analysis/estimates.h"

#include <llvm/Analysis/Loads.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IRBuilder.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Expressions are shared, so a no-overflow flag carried over to a changed one would become a false
/// fact about the program.
template <typename Derived>
class Rewriter : public SCEVRewriteVisitor<Derived> {
public:
  const SCEV *visitAddRecExpr(const SCEVAddRecExpr *recurrence) {
    SmallVector<const SCEV *, 2> operands;
    for (const SCEV *operand : recurrence->operands())
      operands.push_back(this->visit(operand));
    return this->SE.getAddRecExpr(operands, recurrence->getLoop(), SCEV::FlagAnyWrap);
  }

private:
  friend Derived;
  explicit Rewriter(ScalarEvolution &evolution) : SCEVRewriteVisitor<Derived>(evolution) {}
};

/// Moves extensions inside recurrences, which scalar evolution does only on proof.
class AssumeNoOverflow : public Rewriter<AssumeNoOverflow> {
public:
  explicit AssumeNoOverflow(ScalarEvolution &evolution) : Rewriter(evolution) {}

  const SCEV *visitZeroExtendExpr(const SCEVZeroExtendExpr *cast) {
    return extend(visit(cast->getOperand()), cast->getType(), false);
  }

  const SCEV *visitSignExtendExpr(const SCEVSignExtendExpr *cast) {
    return extend(visit(cast->getOperand()), cast->getType(), true);
  }

private:
  const SCEV *extend(const SCEV *value, Type *type, bool isSigned) {
    const auto *recurrence = dyn_cast<SCEVAddRecExpr>(value);
    // A narrow counter, such as i % 256, is meant to wrap.
    if (recurrence == nullptr || !recurrence->isAffine() ||
        SE.getTypeSizeInBits(value->getType()) < 32)
      return isSigned ? SE.getSignExtendExpr(value, type) : SE.getZeroExtendExpr(value, type);
    return SE.getAddRecExpr(extend(recurrence->getStart(), type, isSigned),
                            extend(recurrence->getStepRecurrence(SE), type, true),
                            recurrence->getLoop(), SCEV::FlagAnyWrap);
  }
};

class AllSigned : public Rewriter<AllSigned> {
public:
  explicit AllSigned(ScalarEvolution &evolution) : Rewriter(evolution) {}

  const SCEV *visitZeroExtendExpr(const SCEVZeroExtendExpr *cast) {
    return SE.getSignExtendExpr(visit(cast->getOperand()), cast->getType());
  }
};

class AtIteration : public Rewriter<AtIteration> {
public:
  AtIteration(ScalarEvolution &evolution, const Loop *loop, const SCEV *iteration)
      : Rewriter(evolution), loop_(loop), iteration_(iteration) {}

  const SCEV *visitAddRecExpr(const SCEVAddRecExpr *recurrence) {
    if (recurrence->getLoop() != loop_)
      return Rewriter::visitAddRecExpr(recurrence);
    return recurrence->evaluateAtIteration(iteration_, SE);
  }

private:
  const Loop *loop_;
  const SCEV *iteration_;
};

class SafeDivisions : public Rewriter<SafeDivisions> {
public:
  explicit SafeDivisions(ScalarEvolution &evolution) : Rewriter(evolution) {}

  const SCEV *visitUDivExpr(const SCEVUDivExpr *division) {
    return SE.getUDivExpr(
        visit(division->getLHS()),
        SE.getUMaxExpr(visit(division->getRHS()), SE.getOne(division->getType())));
  }
};

class ReplaceLoads : public Rewriter<ReplaceLoads> {
public:
  ReplaceLoads(ScalarEvolution &evolution, function_ref<Value *(LoadInst &)> replace)
      : Rewriter(evolution), replace_(replace) {}

  const SCEV *visitUnknown(const SCEVUnknown *unknown) {
    auto *load = dyn_cast<LoadInst>(unknown->getValue());
    Value *replacement = load != nullptr ? replace_(*load) : nullptr;
    return replacement != nullptr ? SE.getUnknown(replacement) : unknown;
  }

private:
  function_ref<Value *(LoadInst &)> replace_;
};

} // namespace

const SCEV *widen(const SCEV *value, ScalarEvolution &evolution, bool isSigned) {
  Type *wide = Type::getInt64Ty(evolution.getContext());
  return AssumeNoOverflow(evolution).visit(isSigned
                                               ? evolution.getTruncateOrSignExtend(value, wide)
                                               : evolution.getTruncateOrZeroExtend(value, wide));
}

const SCEV *ignoringSignedness(const SCEV *value, ScalarEvolution &evolution) {
  return AllSigned(evolution).visit(value);
}

const SCEV *atIteration(const SCEV *value, const Loop *loop, const SCEV *iteration,
                        ScalarEvolution &evolution) {
  return AtIteration(evolution, loop, iteration).visit(value);
}

const SCEV *withSafeDivisions(const SCEV *value, ScalarEvolution &evolution) {
  const auto mayTrap = [](const SCEV *part) {
    return isa<SCEVUDivExpr>(part) && !isa<SCEVConstant>(cast<SCEVUDivExpr>(part)->getRHS());
  };
  if (isa<SCEVCouldNotCompute>(value) || !SCEVExprContains(value, mayTrap))
    return value;
  return SafeDivisions(evolution).visit(value);
}

bool dependsOnIterationOf(const SCEV *value, const Loop *loop) {
  return SCEVExprContains(value, [&](const SCEV *part) {
    if (const auto *recurrence = dyn_cast<SCEVAddRecExpr>(part))
      return recurrence->getLoop() == loop;
    const auto *unknown = dyn_cast<SCEVUnknown>(part);
    if (unknown == nullptr || loop->isLoopInvariant(unknown->getValue()))
      return false;
    const auto *load = dyn_cast<LoadInst>(unknown->getValue());
    return load == nullptr || !loop->isLoopInvariant(load->getPointerOperand());
  });
}

const SCEV *SteadyLoads::assumeIn(const SCEV *value, const Loop *loop) {
  const auto replace = [&](LoadInst &load) { return before(load, *loop); };
  const auto isReloaded = [&](const SCEV *part) {
    const auto *unknown = dyn_cast<SCEVUnknown>(part);
    return unknown != nullptr && isa<LoadInst>(unknown->getValue()) &&
           !loop->isLoopInvariant(unknown->getValue());
  };
  if (!SCEVExprContains(value, isReloaded))
    return value;
  const SCEV *assumed = ReplaceLoads(context_.evolution, replace).visit(value);
  return assumed->getType()->isIntegerTy(64) ? widen(assumed, context_.evolution) : assumed;
}

Value *SteadyLoads::before(LoadInst &load, const Loop &loop) {
  if (!loop.contains(&load) || loop.getLoopPreheader() == nullptr || !load.isSimple() ||
      !loop.isLoopInvariant(load.getPointerOperand()))
    return nullptr;
  Value *&early = early_[{load.getPointerOperand(), load.getType(), &loop}];
  if (early == nullptr && mayLoadBefore(load, loop)) {
    early = IRBuilder<>(loop.getLoopPreheader()->getTerminator())
                .CreateAlignedLoad(load.getType(), load.getPointerOperand(), load.getAlign(),
                                   "pagehint.steady");
    madeAny_ = true;
  }
  return early;
}

bool SteadyLoads::mayLoadBefore(LoadInst &load, const Loop &loop) const {
  Value *pointer = load.getPointerOperand();
  const auto changesIt = [&](const Instruction &instruction) {
    const auto *store = dyn_cast<StoreInst>(&instruction);
    return store != nullptr && store->getPointerOperand() == pointer;
  };
  if (anyInstruction(loop, changesIt))
    return false;
  return isGuaranteedToExecuteForEveryIteration(&load, &loop) ||
         (!mustSuppressSpeculation(load) &&
          isSafeToLoadUnconditionally(
              pointer, load.getType(), load.getAlign(), context_.function.getDataLayout(),
              loop.getLoopPreheader()->getTerminator(), nullptr, &context_.dominators));
}

} // namespace pagehint
