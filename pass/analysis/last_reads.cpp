#include "analysis/last_reads.h"

#include "analysis/certainty.h"
#include "analysis/deferral.h"
#include "analysis/discard_remarks.h"
#include "analysis/exact_access.h"
#include "llvm_adapter.h"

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
  Allocation(Value &pointer, const Context &context) : pointer_(&pointer), context_(context) {
    isPrivate_ = isNoAliasCall(&pointer) && !anyCapture(pointer, [&](const Use &use) {
                   return letsEscape(use, context.library);
                 });
  }

  bool mayBeReadBy(Instruction &instruction) const;

  /// Collects the calls that free it after the loop, unless something stands between.
  std::optional<Obstacle> findFrees(const Loop &loop, SmallVectorImpl<Instruction *> &frees) const;

private:
  bool mayStrand(const Instruction &instruction) const;
  SmallVector<BasicBlock *, 2> successorsIfNotNull(BasicBlock &block) const;

  Value *pointer_;
  const Context &context_;
  /// It was allocated here, and no other code has its address.
  bool isPrivate_ = false;
};

bool Allocation::mayBeReadBy(Instruction &instruction) const {
  if (!mayReadData(instruction))
    return false;
  if (!isPrivate_) {
    const std::optional<Reference> read = readOf(instruction, context_);
    return !read || !areDistinctObjects(read->base, context_.evolution.getUnknown(pointer_));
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

std::optional<Obstacle> Allocation::findFrees(const Loop &loop,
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
  reached.insert(loop.getExitBlock());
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

/// Fills in how the reads move, if they all move upwards together.
bool describeSweep(LastRead &sweep, ArrayRef<Reference> reads, const Loop &loop,
                   const Context &context) {
  ScalarEvolution &evolution = context.evolution;
  const ExactAccesses accesses(loop, context);
  for (const Reference &read : reads) {
    const std::optional<Access> access = accesses.atMost(read);
    if (!access || access->base != sweep.base || access->repetitions.empty())
      return false;
    const Access::Repetition &outermost = access->repetitions.back();
    if (outermost.loop != &loop || (sweep.step != nullptr && outermost.step != sweep.step))
      return false;
    sweep.step = outermost.step;
    sweep.lowest = sweep.lowest != nullptr ? evolution.getSMinExpr(sweep.lowest, access->offset)
                                           : access->offset;
    append_range(sweep.conditions, access->conditions);
    for (const Access::Repetition &repetition : access->repetitions)
      sweep.conditions.push_back(repetition.step);

    const std::optional<Conditions> toRun =
        conditionsToRun(read.access->getParent(), loop, context);
    if (toRun && isa<LoadInst>(read.access) && sweep.start == nullptr) {
      sweep.start = access->offset;
      append_range(sweep.conditions, *toRun);
    }
  }
  const auto isNegative = [&](const SCEV *condition) {
    return evolution.isKnownNegative(condition);
  };
  return sweep.start != nullptr && none_of(sweep.conditions, isNegative);
}

void addLastRead(LoopPlan &plan, const SCEVUnknown &base, const Context &context) {
  const Loop &loop = *plan.loop;
  const Allocation allocation(*base.getValue(), context);
  const auto readsArray = [&](Instruction &instruction) {
    const std::optional<Reference> read = readOf(instruction, context);
    return read && read->base == &base ? read : std::nullopt;
  };
  std::optional<Reference> named;
  for (BasicBlock *block : loop.blocks())
    for (Instruction &instruction : *block)
      named = named ? named : readsArray(instruction);
  if (!named)
    return;

  LastRead sweep{.base = &base};
  std::optional<Obstacle> obstacle = allocation.findFrees(loop, sweep.frees);
  std::optional<References> reads = obstacle ? std::nullopt : readsOfUnobserved(loop, context);
  if (reads) {
    erase_if(*reads, [&](const Reference &read) { return !allocation.mayBeReadBy(*read.access); });
    if (!describeSweep(sweep, *reads, loop, context))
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

void findLastReads(Plan &plan, const Context &context) {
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
        addLastRead(loop, *cast<SCEVUnknown>(base), context);
    }
}

} // namespace pagehint
