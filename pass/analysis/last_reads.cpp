#include "analysis/last_reads.h"

#include "analysis/certainty.h"
#include "analysis/deferral.h"
#include "analysis/discard_remarks.h"
#include "analysis/neighbours.h"
#include "llvm_adapter.h"
#include "opt_out.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/MemoryBuiltins.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/PatternMatch.h>

using namespace llvm;

namespace pagehint {
namespace {

bool letsEscape(const Use &use, const TargetLibraryInfo &library) {
  const auto *call = dyn_cast<CallBase>(use.getUser());
  return !isa<ICmpInst>(use.getUser()) &&
         (call == nullptr || (!isDeferral(*call) && getFreedOperand(call, &library) != use.get()));
}

/// Memory that the function frees.
class Allocation {
public:
  Allocation(Value &pointer, Description &description)
      : pointer_(&pointer), description_(description), context_(description.context()) {
    isPrivate_ = isNoAliasCall(&pointer) && !anyCapture(pointer, [&](const Use &use) {
                   return letsEscape(use, context_.library);
                 });
  }

  bool mayBeReadBy(Instruction &instruction) const;

  /// Collects the calls that free it from a block on, unless something stands between.
  std::optional<Obstacle> findFrees(BasicBlock *start, SmallVectorImpl<Instruction *> &frees) const;

private:
  bool mayStrand(const Instruction &instruction) const;
  SmallVector<BasicBlock *, 2> successorsIfNotNull(BasicBlock &block) const;

  Value *pointer_;
  Description &description_;
  const Context &context_;
  /// It was allocated here, and no other code has its address.
  bool isPrivate_ = false;
};

bool Allocation::mayBeReadBy(Instruction &instruction) const {
  if (!mayReadData(instruction))
    return false;
  if (!isPrivate_) {
    const References reads = readsOf(instruction, description_);
    return reads.empty() || !all_of(reads, [&](const Reference *read) {
             return areDistinctObjects(read->base, context_.evolution.getUnknown(pointer_));
           });
  }
  return any_of(instruction.operand_values(), [&](const Value *operand) {
    SmallVector<const Value *, 2> objects;
    if (operand->getType()->isPointerTy())
      getUnderlyingObjects(operand, objects, nullptr, 0);
    return is_contained(objects, pointer_) ||
           (operand->getType()->isVectorTy() && operand->getType()->isPtrOrPtrVectorTy());
  });
}

/// Whether the function may be left here, with the marks still on memory that could be used again.
/// What malloc gave out never is, unless it is freed.
bool Allocation::mayStrand(const Instruction &instruction) const {
  if (isa<ReturnInst, ResumeInst>(instruction))
    return true;
  if (!isa<CallBase>(instruction) || isGuaranteedToTransferExecutionToSuccessor(&instruction))
    return false;
  return !isPrivate_ ||
         (instruction.mayThrow() && getAllocationFamily(pointer_, &context_.library) != "malloc");
}

SmallVector<BasicBlock *, 2> Allocation::successorsIfNotNull(BasicBlock &block) const {
  using namespace PatternMatch;
  BasicBlock *ifTrue = nullptr;
  BasicBlock *ifFalse = nullptr;
  for (const ICmpInst::Predicate test : {ICmpInst::ICMP_NE, ICmpInst::ICMP_EQ})
    if (match(block.getTerminator(),
              m_Br(m_SpecificICmp(test, m_Specific(pointer_), m_Zero()), ifTrue, ifFalse)))
      return {test == ICmpInst::ICMP_NE ? ifTrue : ifFalse};
  return SmallVector<BasicBlock *, 2>(successors(&block));
}

std::optional<Obstacle> Allocation::findFrees(BasicBlock *start,
                                              SmallVectorImpl<Instruction *> &frees) const {
  const auto isFree = [&](const Instruction &instruction) {
    const auto *call = dyn_cast<CallBase>(&instruction);
    return call != nullptr && getFreedOperand(call, &context_.library) == pointer_;
  };
  const auto freesAnother = [&](const Instruction &instruction) {
    const auto *call = dyn_cast<CallInst>(&instruction);
    return call != nullptr && getFreedOperand(call, &context_.library) != nullptr &&
           getAllocationFamily(call, &context_.library) == "malloc";
  };
  SmallSetVector<BasicBlock *, 16> reached;
  reached.insert(start);
  for (size_t index = 0; index < reached.size(); ++index) { // NOLINT(modernize-loop-convert)
    BasicBlock &block = *reached[index];
    const auto free = find_if(block, isFree);
    for (Instruction &instruction : make_range(block.begin(), free)) {
      if (freesAnother(instruction))
        continue;
      // Another thread may be reading it until this one has waited.
      if (mayBeReadBy(instruction) || (!isPrivate_ && maySynchronize(instruction)))
        return Obstacle::ReadLater;
      // After its definition runs again, the pointer names other memory.
      if (&instruction == pointer_ || mayStrand(instruction))
        return Obstacle::NotFreed;
    }
    if (free != block.end())
      frees.push_back(&*free);
    else
      for (BasicBlock *next : successorsIfNotNull(block))
        reached.insert(next);
  }
  return frees.empty() ? std::optional(Obstacle::NotFreed) : std::nullopt;
}

/// The loop, and the remainder that may follow it.
Scope withRemainder(const Loop &loop, const Family *family) {
  SmallSetVector<BasicBlock *, 16> blocks(loop.block_begin(), loop.block_end());
  for (size_t index = 0; family != nullptr && index < blocks.size(); ++index)
    for (BasicBlock *next : successors(blocks[index]))
      if (next != family->exit)
        blocks.insert(next);
  return {blocks.getArrayRef(), &loop};
}

/// Fills in how the reads move, if they all move upwards together, and those of the remainder do
/// not go back.
bool describeSweep(LastRead &sweep, const References &reads, const LoopPlan &plan, Proof &proof,
                   ScalarEvolution &evolution) {
  Accesses accesses;
  for (const Reference *read : reads) {
    const OrRefusal<Accesses> &own = proof.of(*read);
    if (!own)
      return false;
    append_range(accesses, *own);
  }
  mergeNeighbours(accesses, evolution);
  SmallVector<const Access *> afterwards;
  for (const Access &access : accesses) {
    if (access.base != sweep.base)
      return false;
    append_range(sweep.conditions, access.conditions);
    for (const Access::Repetition &repetition : access.repetitions)
      sweep.conditions.push_back(repetition.step);
    if (!plan.loop->contains(access.references.front()->access)) {
      afterwards.push_back(&access);
      continue;
    }
    const Access::Repetition *own = access.in(plan.loop);
    if (own == nullptr)
      return false;
    const SCEV *step = own->stepOfIteration(evolution);
    if (sweep.step != nullptr && step != sweep.step)
      return false;
    sweep.step = step;
    sweep.lowest = sweep.lowest != nullptr ? evolution.getSMinExpr(sweep.lowest, access.offset)
                                           : access.offset;
    if (access.accuracy == Accuracy::Exact && sweep.start == nullptr &&
        isa<LoadInst>(access.references.front()->access)) {
      sweep.start = access.offset;
      sweep.conditions.push_back(
          evolution.getMinusSCEV(access.isMade, evolution.getOne(step->getType())));
    }
  }
  if (sweep.start == nullptr)
    return false;
  // The last iteration's data is never given up.
  const SCEV *kept =
      evolution.getAddExpr(sweep.lowest, evolution.getMulExpr(sweep.step, plan.backedges));
  for (const Access *access : afterwards)
    sweep.conditions.push_back(
        evolution.getMulExpr(evolution.getMinusSCEV(access->offset, kept), access->isMade));
  return none_of(sweep.conditions, [&](const SCEV *one) { return evolution.isKnownNegative(one); });
}

void addLastRead(LoopPlan &plan, const SCEVUnknown &base, Description &description) {
  const Context &context = description.context();
  const Loop &loop = *plan.loop;
  const Family *family = description.families().of(loop);
  const Scope scope = withRemainder(loop, family);
  const References references = description.referencesIn(scope);
  const auto *first = find_if(
      references, [&](const Reference *one) { return !one->isWrite && one->base == &base; });
  if (first == references.end() ||
      isTurnedOff(Feature::Discards, *(*first)->access, (*first)->home) ||
      description.families().around(loop.getHeader()) != nullptr)
    return;
  const Reference *named = *first;

  const Allocation allocation(*base.getValue(), description);
  LastRead sweep{.base = &base};
  std::optional<Obstacle> obstacle =
      allocation.findFrees(family != nullptr ? family->exit : loop.getExitBlock(), sweep.frees);
  std::optional<References> reads = obstacle ? std::nullopt : readsOfUnobserved(scope, description);
  if (reads) {
    erase_if(*reads, [&](const Reference *read) { return !allocation.mayBeReadBy(*read->access); });
    if (!describeSweep(sweep, *reads, plan, description.proofOf(scope), context.evolution))
      obstacle = Obstacle::ReadOutOfStep;
  } else if (!obstacle) {
    obstacle = Obstacle::MayBeObserved;
  }
  if (obstacle) {
    remarkOnNoLastRead(*named, loop, *obstacle, context);
    return;
  }
  remarkOnLastRead(*named, loop, context);
  plan.lastReads.push_back(std::move(sweep));
}

} // namespace

void findLastReads(Plan &plan, Description &description) {
  const Context &context = description.context();
  // After a second return, the function could read what seemed finished with.
  if (plan.nests.empty() || context.function.callsFunctionThatReturnsTwice())
    return;
  SmallPtrSet<const SCEV *, 8> freed;
  for (const BasicBlock &block : context.function)
    for (const Instruction &instruction : block)
      if (const auto *call = dyn_cast<CallBase>(&instruction))
        if (Value *pointer = getFreedOperand(call, &context.library))
          freed.insert(context.evolution.getUnknown(pointer));

  for (NestPlan &nest : plan.nests)
    for (LoopPlan &loop : nest.loops) {
      SmallSetVector<const SCEV *, 2> arrays;
      for (const Stream &stream : loop.streams)
        if (loop.isCounted && stream.cover.empty() && freed.contains(stream.base))
          arrays.insert(stream.base);
      for (const SCEV *base : arrays)
        addLastRead(loop, *cast<SCEVUnknown>(base), description);
    }
}

} // namespace pagehint
