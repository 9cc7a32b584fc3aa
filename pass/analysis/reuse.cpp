#include "analysis/reuse.h"

#include "analysis/deferral.h"

#include <llvm/ADT/MapVector.h>
#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Analysis/MemoryBuiltins.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {
namespace {

/// The runtime keeps the bits above for reuse that fits its budget.
constexpr unsigned DeepestLevel = 15;
constexpr size_t MostLevels = 2;
constexpr size_t MostReadsPerArray = 16;
constexpr size_t MostExtentsPerArray = 3;

bool isWithinPage(const SCEV *step) {
  return isa<SCEVConstant>(step) && cast<SCEVConstant>(step)->getAPInt().abs().ult(PageBytes);
}

/// Whether the innermost loop that moves the access is inside `loop`, and may skip pages.
bool goesDownColumn(const Access &access, const Loop &loop) {
  return !access.repetitions.empty() && access.repetitions.front().loop != &loop &&
         !isWithinPage(access.repetitions.front().step);
}

/// An array that is reached through a variable or a member goes by that.
SmallVector<const Value *, 2> arraysOf(const Value *pointer) {
  SmallVector<const Value *, 2> arrays;
  getUnderlyingObjects(pointer, arrays);
  for (const Value *&array : arrays)
    if (const auto *load = dyn_cast<LoadInst>(array))
      array = load->getPointerOperand()->stripPointerCasts();
  return arrays;
}

} // namespace

Reuse::Reuse(ArrayRef<const Reference *> references, Description &description)
    : description_(description), context_(description.context()),
      references_(references.begin(), references.end()) {
  const auto *next = references.begin();
  for (const BasicBlock *block : ReversePostOrderTraversal<Function *>(&context_.function)) {
    positions_.try_emplace(block, positions_.size());
    // The members of a family come after its main loop, but they read what that has not.
    for (; next != references.end() && (*next)->access->getParent() == block; ++next)
      if (!(*next)->isWrite && description.families().around(block) == nullptr)
        noteRead((*next)->pointer, *(*next)->access);
    for (const Instruction &instruction : *block) {
      const auto *call = dyn_cast<CallBase>(&instruction);
      if (call == nullptr || isa<IntrinsicInst>(call) || isDeferral(*call) ||
          getFreedOperand(call, &context_.library))
        continue;
      for (const Value *argument : call->args())
        if (argument->getType()->isPointerTy())
          noteRead(argument, *call);
    }
  }
}

void Reuse::noteRead(const Value *pointer, const Instruction &instruction) {
  for (const Value *array : arraysOf(pointer)) {
    SmallVector<Read, 4> &reads = reads_[array];
    if (!reads.empty() && reads.back().instruction->getParent() == instruction.getParent())
      reads.pop_back();
    if (reads.size() == MostReadsPerArray)
      reads.erase(reads.begin());
    reads.push_back({&instruction, positions_.lookup(instruction.getParent())});
  }
}

Reuse::Verdict Reuse::of(const Reference &reference, const Loop *sweep) {
  Verdict verdict;
  for (const Loop *loop = sweep != nullptr ? sweep : reference.home; loop != nullptr;
       loop = loop->getParentLoop()) {
    if (dependsOnIterationOf(reference.base, loop))
      continue;
    // What a sweep's own next iterations share with this one is in its window.
    const bool isAround = loop != sweep;
    if (!(isAround && (comesBack(reference, *loop) || comesBackInTriangle(reference, *loop))) &&
        !isReusedByAnother(reference, *loop))
      continue;
    verdict.loops.push_back(loop);
    verdict.priority |= 1U << std::min(loop->getLoopDepth() - 1, DeepestLevel);
  }
  if (verdict.priority == 0 && isReadByAnotherNest(reference)) {
    verdict.isReadByAnotherNest = true;
    verdict.priority = 1;
  }
  return verdict;
}

/// Temporal reuse, or the spatial reuse of a column that moves along its rows' pages.
bool Reuse::comesBack(const Reference &reference, const Loop &loop) {
  if (!dependsOnIterationOf(reference.offset, &loop))
    return true;
  const Access *access = description_.estimateOf(reference, loop);
  return access != nullptr &&
         (access->in(&loop) == nullptr ||
          (isWithinPage(access->in(&loop)->step) && goesDownColumn(*access, loop)));
}

/// Where an inner loop's bounds move with `loop`, as in LU decomposition, its first address moves
/// while it covers much the same elements. Each iteration then starts where the last one passed.
bool Reuse::comesBackInTriangle(const Reference &reference, const Loop &loop) {
  constexpr uint64_t LongestElement = 64;
  const Access *access = description_.estimateOf(reference, loop);
  if (access == nullptr || access->in(&loop) == nullptr || !isTriangularIn(*access, loop))
    return false;
  const SCEV *beside = access->in(&loop)->step;
  for (const Access::Repetition &inner : drop_end(access->repetitions))
    if (!isWithinPage(inner.step))
      beside = context_.evolution.getMinusSCEV(beside, inner.step);
  return isa<SCEVConstant>(beside) &&
         cast<SCEVConstant>(beside)->getAPInt().abs().ule(LongestElement);
}

/// Group reuse between references that do not move in step: a row that is being solved is read
/// again by another reference, which goes through the rows from the first in each iteration.
bool Reuse::isReusedByAnother(const Reference &reference, const Loop &loop) {
  const Access *access = description_.estimateOf(reference, loop);
  const Access::Repetition *own = access != nullptr ? access->in(&loop) : nullptr;
  return own != nullptr && access->base != nullptr &&
         any_of(description_.estimatesOf(loop), [&](const Access &other) {
           return other.base == access->base && other.in(&loop) == nullptr &&
                  any_of(other.repetitions,
                         [&](const Access::Repetition &one) { return one.step == own->step; });
         });
}

bool Reuse::isTriangularIn(const Access &access, const Loop &loop) {
  return any_of(access.repetitions, [&](const Access::Repetition &repetition) {
    const std::optional<TripCount> count = description_.tripCounts().of(repetition.loop);
    return repetition.loop != &loop && count && count->isExact &&
           dependsOnIterationOf(count->backedges, &loop);
  });
}

bool Reuse::isReadByAnotherNest(const Reference &reference) const {
  const Loop *nest = reference.home;
  for (const Loop *loop = nest; loop != nullptr; loop = loop->getParentLoop())
    if (dependsOnIterationOf(reference.offset, loop))
      nest = loop;
  const Loop *timeLoop =
      nest != nullptr && !nest->isOutermost() ? nest->getOutermostLoop() : nullptr;
  const SmallVector<const Value *, 2> arrays = arraysOf(reference.pointer);
  const unsigned position = positions_.lookup(reference.access->getParent());

  const auto comesLater = [&](const Read &read) {
    const bool isInNextStep = timeLoop != nullptr && timeLoop->contains(read.instruction);
    // Arrays that swap roles at each step are read by the same nest that wrote them.
    if (nest != nullptr && nest->contains(read.instruction))
      return isInNextStep && arrays.size() > 1;
    return isInNextStep || read.position > position ||
           (read.position == position && reference.access->comesBefore(read.instruction));
  };
  return any_of(arrays, [&](const Value *array) {
    const auto reads = reads_.find(array);
    return reads != reads_.end() && any_of(reads->second, comesLater);
  });
}

SmallVector<ReuseLevel, 2> Reuse::levelsOf(const Verdict &verdict, const Loop &user) {
  SmallVector<ReuseLevel, 2> levels;
  for (const Loop *loop : ArrayRef(verdict.loops).take_front(MostLevels)) {
    if (!loopFootprints_.contains(loop))
      loopFootprints_[loop] = footprintOf(*loop);
    const SCEV *footprint = loopFootprints_[loop];
    if (isKnownBefore(footprint, user.getHeader(), context_))
      levels.push_back({loop->getLoopDepth() - 1, footprint});
  }
  return levels;
}

/// The estimate has a triangle's largest iteration, and that of the loop inside the present one.
const SCEV *Reuse::bytesPerIteration(const Access &access, const Loop &loop) {
  if (isTriangularIn(access, loop)) {
    const Reference &reference = *access.references.front();
    const auto inner =
        find_if(loop, [&](const Loop *child) { return child->contains(reference.home); });
    if (const Access *present = description_.estimateOf(reference, **inner))
      return bytesOccupied(*present, nullptr, context_.evolution);
  }
  return bytesOccupied(access, &loop, context_.evolution);
}

/// The largest extent of each array, added up. Null if any is unknown.
const SCEV *Reuse::footprintOf(const Loop &loop) {
  ScalarEvolution &evolution = context_.evolution;
  MapVector<const SCEV *, SmallVector<const SCEV *, MostExtentsPerArray>> extents;
  for (const Access &access : description_.estimatesOf(loop)) {
    const Reference *reference = access.references.front();
    if (!references_.contains(reference) ||
        description_.families().around(reference->access->getParent()) != nullptr)
      continue;
    const SCEV *bytes = bytesPerIteration(access, loop);
    if (bytes == nullptr)
      return nullptr;
    auto &known = extents[reference->base];
    if (known.size() < MostExtentsPerArray && !is_contained(known, bytes))
      known.push_back(bytes);
  }
  SmallVector<const SCEV *> terms;
  for (auto &[base, known] : extents)
    terms.push_back(evolution.getUMaxExpr(known));
  return terms.empty() ? nullptr : evolution.getAddExpr(terms);
}

} // namespace pagehint
