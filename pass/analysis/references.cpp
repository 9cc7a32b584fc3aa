#include "analysis/references.h"

#include <llvm/Analysis/MemoryBuiltins.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {
namespace {

/// The runtime leaves smaller objects in ordinary memory.
constexpr uint64_t SmallestPagedBytes = uint64_t{1} << 20;

/// Moves extensions inside recurrences, which scalar evolution does only on proof.
class AssumeNoOverflow : public SCEVRewriteVisitor<AssumeNoOverflow> {
public:
  using SCEVRewriteVisitor::SCEVRewriteVisitor;

  const SCEV *visitZeroExtendExpr(const SCEVZeroExtendExpr *cast) {
    return extend(visit(cast->getOperand()), cast->getType(), false);
  }

  const SCEV *visitSignExtendExpr(const SCEVSignExtendExpr *cast) {
    return extend(visit(cast->getOperand()), cast->getType(), true);
  }

private:
  const SCEV *extend(const SCEV *value, Type *type, bool isSigned) {
    const auto *recurrence = dyn_cast<SCEVAddRecExpr>(value);
    if (recurrence == nullptr || !recurrence->isAffine())
      return isSigned ? SE.getSignExtendExpr(value, type) : SE.getZeroExtendExpr(value, type);
    // A narrow counter, such as i % 256, is meant to wrap.
    if (SE.getTypeSizeInBits(value->getType()) < 32)
      return isSigned ? SE.getSignExtendExpr(value, type) : SE.getZeroExtendExpr(value, type);
    return SE.getAddRecExpr(extend(recurrence->getStart(), type, isSigned),
                            extend(recurrence->getStepRecurrence(SE), type, true),
                            recurrence->getLoop(), SCEV::FlagAnyWrap);
  }
};

class AllSigned : public SCEVRewriteVisitor<AllSigned> {
public:
  using SCEVRewriteVisitor::SCEVRewriteVisitor;

  const SCEV *visitZeroExtendExpr(const SCEVZeroExtendExpr *cast) {
    return SE.getSignExtendExpr(visit(cast->getOperand()), cast->getType());
  }
};

bool dependsOnIterationOf(const SCEV *value, const Loop *loop) {
  return SCEVExprContains(value, [&](const SCEV *part) {
    if (const auto *recurrence = dyn_cast<SCEVAddRecExpr>(part))
      return recurrence->getLoop() == loop;
    const auto *unknown = dyn_cast<SCEVUnknown>(part);
    return unknown != nullptr && !loop->isLoopInvariant(unknown->getValue());
  });
}

} // namespace

const SCEV *widen(const SCEV *value, ScalarEvolution &evolution) {
  Type *wide = Type::getInt64Ty(evolution.getContext());
  return AssumeNoOverflow(evolution).visit(evolution.getTruncateOrZeroExtend(value, wide));
}

const SCEV *ignoringSignedness(const SCEV *value, ScalarEvolution &evolution) {
  return AllSigned(evolution).visit(value);
}

SmallVector<Reference, 2> referencesOf(Instruction &instruction, const Context &context) {
  SmallVector<Reference, 2> references;
  if (instruction.isVolatile())
    return references;
  ScalarEvolution &evolution = context.evolution;
  const Loop *loop = context.loops.getLoopFor(instruction.getParent());
  const auto add = [&](Value *pointer, const SCEV *bytes, bool isWrite) {
    if (pointer->getType()->getPointerAddressSpace() != 0)
      return;
    const SCEV *address = evolution.getSCEVAtScope(pointer, loop);
    references.push_back({&instruction, pointer, evolution.getPointerBase(address),
                          widen(evolution.removePointerBase(address), evolution),
                          widen(bytes, evolution), isWrite});
  };

  if (Value *pointer = getLoadStorePointerOperand(&instruction)) {
    Type *wide = Type::getInt64Ty(instruction.getContext());
    add(pointer, evolution.getStoreSizeOfExpr(wide, getLoadStoreType(&instruction)),
        isa<StoreInst>(instruction));
  } else if (auto *bulk = dyn_cast<MemIntrinsic>(&instruction)) {
    const SCEV *bytes = evolution.getSCEVAtScope(bulk->getLength(), loop);
    add(bulk->getRawDest(), bytes, true);
    if (auto *transfer = dyn_cast<MemTransferInst>(bulk))
      add(transfer->getRawSource(), bytes, false);
  }
  return references;
}

bool isToSmallObject(const Reference &reference, const Context &context) {
  const auto *base = dyn_cast<SCEVUnknown>(reference.base);
  if (base == nullptr)
    return false;
  const Value *object = getUnderlyingObject(base->getValue());
  uint64_t bytes = 0;
  return isa<AllocaInst>(object) ||
         (getObjectSize(object, bytes, context.function.getDataLayout(), &context.library) &&
          bytes > 0 && bytes < SmallestPagedBytes);
}

unsigned reusePriority(const Reference &reference, const Loop *innermost) {
  constexpr unsigned DeepestLevel = 30;
  unsigned priority = 0;
  for (const Loop *loop = innermost; loop != nullptr; loop = loop->getParentLoop())
    if (!dependsOnIterationOf(reference.base, loop) &&
        !dependsOnIterationOf(reference.offset, loop))
      priority |= 1U << std::min(loop->getLoopDepth() - 1, DeepestLevel);
  return priority;
}

} // namespace pagehint
