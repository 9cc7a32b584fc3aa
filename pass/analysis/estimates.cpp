#include "analysis/estimates.h"

#include "analysis/rewriter.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/Loads.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/PatternMatch.h>

using namespace llvm;

namespace pagehint {
namespace {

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
    return SE.getAddRecExpr(extendTerms(recurrence->getStart(), type, isSigned),
                            extendTerms(recurrence->getStepRecurrence(SE), type, true),
                            recurrence->getLoop(), SCEV::FlagAnyWrap);
  }

  /// The copies in an unrolled loop must be seen to lie whole rows apart.
  const SCEV *extendTerms(const SCEV *value, Type *type, bool isSigned) {
    if (!isa<SCEVAddExpr, SCEVMulExpr>(value))
      return extend(value, type, isSigned || isa<SCEVUnknown>(value));
    SmallVector<const SCEV *, 4> operands;
    for (const SCEV *operand : value->operands())
      operands.push_back(extendTerms(operand, type, true));
    return isa<SCEVAddExpr>(value) ? SE.getAddExpr(operands) : SE.getMulExpr(operands);
  }
};

class AllSigned : public Rewriter<AllSigned> {
public:
  explicit AllSigned(ScalarEvolution &evolution) : Rewriter(evolution) {}

  const SCEV *visitZeroExtendExpr(const SCEVZeroExtendExpr *cast) {
    return SE.getSignExtendExpr(visit(cast->getOperand()), cast->getType());
  }
};

class Unrounded : public Rewriter<Unrounded> {
public:
  explicit Unrounded(ScalarEvolution &evolution) : Rewriter(evolution) {}

  const SCEV *visitMulExpr(const SCEVMulExpr *product) {
    const auto *factor = dyn_cast<SCEVConstant>(product->getOperand(0));
    const SCEV *other = product->getOperand(1);
    // A mask that also clears high bits shows as a narrow integer.
    while (isa<SCEVZeroExtendExpr, SCEVTruncateExpr>(other))
      other = other->operands().front();
    const auto *quotient = dyn_cast<SCEVUDivExpr>(other);
    const auto *divisor =
        quotient != nullptr ? dyn_cast<SCEVConstant>(quotient->getRHS()) : nullptr;
    if (product->getNumOperands() != 2 || factor == nullptr || divisor == nullptr ||
        divisor->isZero())
      return product;
    const APInt wide = divisor->getAPInt().zextOrTrunc(factor->getAPInt().getBitWidth());
    if (wide.isZero() || !factor->getAPInt().urem(wide).isZero())
      return product;
    return SE.getMulExpr(SE.getConstant(factor->getAPInt().udiv(wide)),
                         SE.getTruncateOrSignExtend(visit(quotient->getLHS()), product->getType()));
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

class ReplaceLoads : public Rewriter<ReplaceLoads> {
public:
  ReplaceLoads(ScalarEvolution &evolution, function_ref<Value *(Value &)> replace)
      : Rewriter(evolution), replace_(replace) {}

  const SCEV *visitUnknown(const SCEVUnknown *unknown) {
    // A container's size is the distance between two pointers, divided as if it had a sign.
    using namespace PatternMatch;
    Value *dividend = nullptr;
    const APInt *amount = nullptr;
    if (match(unknown->getValue(), m_Exact(m_AShr(m_Value(dividend), m_APInt(amount)))))
      return divide(unknown, dividend, APInt(amount->getBitWidth(), 1) << *amount);
    if (match(unknown->getValue(), m_Exact(m_SDiv(m_Value(dividend), m_StrictlyPositive(amount)))))
      return divide(unknown, dividend, *amount);

    Value *replacement = replace_(*unknown->getValue());
    return replacement != nullptr ? visit(SE.getSCEV(replacement)) : unknown;
  }

private:
  const SCEV *divide(const SCEVUnknown *quotient, Value *dividend, const APInt &divisor) {
    const SCEV *assumed = visit(SE.getSCEV(dividend));
    return assumed == SE.getSCEV(dividend) ? quotient
                                           : SE.getUDivExpr(assumed, SE.getConstant(divisor));
  }

  function_ref<Value *(Value &)> replace_;
};

/// For where a new load would not be safe. Its value may be out of date, which costs only hints.
Value *latestEarlierLoad(LoadInst &load, const Loop &loop, const DominatorTree &dominators) {
  constexpr size_t MostUses = 256;
  LoadInst *latest = nullptr;
  if (isa<Constant>(load.getPointerOperand()) || load.getPointerOperand()->hasNUsesOrMore(MostUses))
    return nullptr;
  for (User *user : load.getPointerOperand()->users())
    if (auto *other = dyn_cast<LoadInst>(user))
      if (other->getType() == load.getType() && dominators.dominates(other, loop.getHeader()) &&
          (latest == nullptr || dominators.dominates(latest, other)))
        latest = other;
  return latest;
}

/// A loop that stores only now and then reloads only then, and carries the value in phis. Returns
/// the value that it came in with, or else one of the reloads.
Value *beforeReloads(PHINode &phi, const Loop &loop) {
  constexpr size_t MostSources = 32;
  SmallSetVector<Value *, MostSources> sources;
  sources.insert(&phi);
  Value *initial = nullptr;
  Value *reload = nullptr;
  const Value *variable = nullptr;
  for (size_t index = 0; index < sources.size(); ++index) { // NOLINT(modernize-loop-convert)
    Value *source = sources[index];
    auto *inner = dyn_cast<PHINode>(source);
    const auto *load =
        dyn_cast<LoadInst>(isa<CastInst>(source) ? cast<CastInst>(source)->getOperand(0) : source);
    if (loop.isLoopInvariant(source))
      initial = source;
    else if (inner != nullptr && loop.contains(inner) && sources.size() < MostSources)
      sources.insert(inner->value_op_begin(), inner->value_op_end());
    else if (load != nullptr && loop.isLoopInvariant(load->getPointerOperand()) &&
             (variable == nullptr || variable == load->getPointerOperand()))
      std::tie(variable, reload) = std::pair(load->getPointerOperand(), source);
    else
      return nullptr;
  }
  if (variable == nullptr || storesTo(variable, loop))
    return nullptr;
  return initial != nullptr ? initial : reload;
}

/// Where a remainder loop would start if the main loop were skipped.
Value *onShortestPath(const PHINode &phi, const DominatorTree &dominators) {
  return phi.getIncomingValueForBlock(
      *min_element(phi.blocks(), [&](const BasicBlock *one, const BasicBlock *other) {
        const auto levelOf = [&](const BasicBlock *block) {
          return dominators.isReachableFromEntry(block) ? dominators.getNode(block)->getLevel()
                                                        : UINT_MAX;
        };
        return levelOf(one) < levelOf(other);
      }));
}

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

const SCEV *withoutRounding(const SCEV *value, ScalarEvolution &evolution) {
  return Unrounded(evolution).visit(value);
}

const SCEV *atIteration(const SCEV *value, const Loop *loop, const SCEV *iteration,
                        ScalarEvolution &evolution) {
  return AtIteration(evolution, loop, iteration).visit(value);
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

bool storesTo(const Value *pointer, const Loop &loop) {
  return anyInstruction(loop, [&](const Instruction &instruction) {
    const auto *store = dyn_cast<StoreInst>(&instruction);
    return store != nullptr && store->getPointerOperand() == pointer;
  });
}

const SCEV *SteadyLoads::assumeIn(const SCEV *value, const Loop *loop) {
  const auto replace = [&](Value &reloaded) -> Value * {
    if (auto *phi = dyn_cast<PHINode>(&reloaded); phi != nullptr && loop->contains(phi))
      return families_.around(phi->getParent()) != nullptr &&
                     !context_.loops.isLoopHeader(phi->getParent())
                 ? onShortestPath(*phi, context_.dominators)
                 : beforeReloads(*phi, *loop);
    return isa<LoadInst>(reloaded) ? before(cast<LoadInst>(reloaded), *loop) : nullptr;
  };
  const auto isReloaded = [&](const SCEV *part) {
    const auto *unknown = dyn_cast<SCEVUnknown>(part);
    return unknown != nullptr && !loop->isLoopInvariant(unknown->getValue());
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
  if (early != nullptr || storesTo(load.getPointerOperand(), loop))
    return early;
  if (!mayLoadBefore(load, loop))
    return early = latestEarlierLoad(load, loop, context_.dominators);
  return early = IRBuilder<>(loop.getLoopPreheader()->getTerminator())
                     .CreateAlignedLoad(load.getType(), load.getPointerOperand(), load.getAlign(),
                                        "pagehint.steady");
}

bool SteadyLoads::mayLoadBefore(LoadInst &load, const Loop &loop) const {
  Value *pointer = load.getPointerOperand();
  return isGuaranteedToExecuteForEveryIteration(&load, &loop) ||
         (!mustSuppressSpeculation(load) &&
          isSafeToLoadUnconditionally(
              pointer, load.getType(), load.getAlign(), context_.function.getDataLayout(),
              loop.getLoopPreheader()->getTerminator(), nullptr, &context_.dominators));
}

} // namespace pagehint
