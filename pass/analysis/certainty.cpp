#include "analysis/certainty.h"

#include "analysis/deferral.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

/// For some branches, the one successor that they are taken to have.
using Assumed = SmallMapVector<const BranchInst *, unsigned, 2>;

bool isMarker(const Instruction &instruction) {
  const auto *intrinsic = dyn_cast<IntrinsicInst>(&instruction);
  return intrinsic != nullptr ? intrinsic->isAssumeLikeIntrinsic() : isDeferral(instruction);
}

/// A stack can be on scratch, but these are too small to hold anything that is dropped.
bool isOnStack(const Value *pointer) {
  const auto *local = dyn_cast<AllocaInst>(getUnderlyingObject(pointer));
  const std::optional<TypeSize> bytes =
      local != nullptr ? local->getAllocationSize(local->getDataLayout()) : std::nullopt;
  return bytes && bytes->getKnownMinValue() < PAGEHINT_MIN_PAGED_BYTES;
}

bool usesOnlyStack(const CallBase &call) {
  return call.onlyAccessesArgMemory() && all_of(call.args(), [](const Value *argument) {
           return !argument->getType()->isPtrOrPtrVectorTy() || isOnStack(argument);
         });
}

/// Whether an iteration of the loop can get to `goal` without running any of `avoided`.
bool canBypass(ArrayRef<const BasicBlock *> avoided, const BasicBlock *goal, const Loop &loop,
               const Assumed &assumed) {
  SmallSetVector<const BasicBlock *, 16> reached;
  const auto reach = [&](const BasicBlock *block) {
    if (loop.contains(block) && !is_contained(avoided, block))
      reached.insert(block);
  };
  reach(loop.getHeader());
  for (size_t index = 0; index < reached.size(); ++index) { // NOLINT(modernize-loop-convert)
    const BasicBlock *block = reached[index];
    if (const auto *guard = assumed.find(dyn_cast<BranchInst>(block->getTerminator()));
        guard != assumed.end())
      reach(guard->first->getSuccessor(guard->second));
    else
      for_each(successors(block), reach);
  }
  return reached.contains(goal);
}

/// The branches that could skip the targets, and whose conditions are known on entry to `root`.
/// One is the test that an inner loop has any iterations.
Assumed guardsOf(ArrayRef<const BasicBlock *> targets, const Loop &loop, const Loop &root,
                 const DominatorTree &dominators) {
  Assumed guards;
  if (!canBypass(targets, loop.getLoopLatch(), loop, guards))
    return guards;
  const BasicBlock *target = targets.front();
  for (const DomTreeNode *node = dominators.getNode(target)->getIDom();
       loop.contains(node->getBlock()); node = node->getIDom()) {
    const auto *branch = dyn_cast<BranchInst>(node->getBlock()->getTerminator());
    if (branch == nullptr || !branch->isConditional() ||
        !root.isLoopInvariant(branch->getCondition()))
      continue;
    for (const unsigned side : {0, 1})
      if (dominators.dominates(BasicBlockEdge(node->getBlock(), branch->getSuccessor(side)),
                               target))
        guards[branch] = side;
  }
  return guards;
}

bool mayBeObserved(const Loop &loop, const Context &context) {
  const auto mayNotEnd = [&](const Loop *inner) {
    return !isMustProgress(inner) &&
           isa<SCEVCouldNotCompute>(context.evolution.getSymbolicMaxBackedgeTakenCount(inner));
  };
  const auto mayObserve = [](const Instruction &instruction) {
    return maySynchronize(instruction) || !isGuaranteedToTransferExecutionToSuccessor(&instruction);
  };
  return anyInstruction(loop, mayObserve) || any_of(loop.getLoopsInPreorder(), mayNotEnd);
}

} // namespace

bool mayReadData(const Instruction &instruction) {
  if (const auto *load = dyn_cast<LoadInst>(&instruction))
    return !isOnStack(load->getPointerOperand()) && !isDeferral(*load);
  if (const auto *transfer = dyn_cast<MemTransferInst>(&instruction))
    return !isOnStack(transfer->getRawSource());
  const auto *call = dyn_cast<CallBase>(&instruction);
  return instruction.mayReadFromMemory() && !isMarker(instruction) &&
         (call == nullptr || !usesOnlyStack(*call));
}

bool maySynchronize(const Instruction &instruction) {
  const auto *call = dyn_cast<CallBase>(&instruction);
  return (instruction.isAtomic() && !isDeferral(instruction)) || instruction.isVolatile() ||
         (call != nullptr && !isMarker(*call) && !isa<MemIntrinsic>(call) &&
          call->mayReadFromMemory() && !call->hasFnAttr(Attribute::NoSync));
}

bool areDistinctObjects(const SCEV *one, const SCEV *other) {
  const auto *first = dyn_cast<SCEVUnknown>(one);
  const auto *second = dyn_cast<SCEVUnknown>(other);
  if (first == nullptr || second == nullptr || first == second)
    return false;
  // What is passed in was there before anything that the function allocates.
  const auto isApart = [](const Value *object, const Value *from) {
    return !isa<Argument>(object) && isIdentifiedObject(object) &&
           (isa<Argument>(from) ? !isa<GlobalValue>(object) : isIdentifiedObject(from));
  };
  return isApart(first->getValue(), second->getValue()) ||
         isApart(second->getValue(), first->getValue());
}

std::optional<Reference> readOf(Instruction &instruction, const Context &context) {
  const SmallVector<Reference, 2> sides = referencesOf(instruction, context);
  return sides.empty() || sides.back().isWrite ? std::nullopt : std::optional(sides.back());
}

std::optional<References> readsOfUnobserved(const Loop &loop, const Context &context) {
  if (loop.getLoopPreheader() == nullptr || mayBeObserved(loop, context))
    return std::nullopt;
  References reads;
  for (BasicBlock *block : loop.blocks())
    for (Instruction &instruction : make_filter_range(*block, mayReadData)) {
      const std::optional<Reference> read = readOf(instruction, context);
      if (!read)
        return std::nullopt;
      reads.push_back(*read);
    }
  return reads;
}

std::optional<Conditions> conditionsToRun(ArrayRef<const BasicBlock *> blocks, const Loop &root,
                                          const Context &context) {
  Conditions conditions;
  SmallVector<const BasicBlock *, 2> targets(blocks);
  for (const Loop *loop = context.loops.getLoopFor(blocks.front()); root.contains(loop);
       loop = loop->getParentLoop()) {
    const BasicBlock *latch = loop->getLoopLatch();
    if (latch == nullptr || loop->getExitingBlock() != latch)
      return std::nullopt;
    const Assumed guards = guardsOf(targets, *loop, root, context.dominators);
    if (canBypass(targets, latch, *loop, guards))
      return std::nullopt;
    // As a signed number, true is -1.
    for (const auto &[branch, side] : guards) {
      const SCEV *test = context.evolution.getUnknown(branch->getCondition());
      conditions.push_back(side == 0 ? context.evolution.getNotSCEV(test) : test);
    }
    targets = {loop->getHeader()};
  }
  return conditions;
}

bool comesFirst(const Instruction &first, const Instruction &second, const Loop &root,
                const Context &context) {
  if (first.getParent() == second.getParent())
    return first.comesBefore(&second);
  const BasicBlock *target = first.getParent();
  const Loop *common = context.loops.getLoopFor(target);
  for (; !common->contains(&second); common = common->getParentLoop())
    target = common->getHeader();
  return !canBypass(target, second.getParent(), *common,
                    guardsOf(target, *common, root, context.dominators));
}

} // namespace pagehint
