#include "analysis/reuse.h"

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

Reuse::Reuse(ArrayRef<Reference> references, Footprints &footprints, PolyhedralModel &model,
             const Context &context)
    : footprints_(footprints), model_(model), context_(context) {
  const auto *reference = references.begin();
  for (const BasicBlock *block : ReversePostOrderTraversal<Function *>(&context.function)) {
    positions_.try_emplace(block, positions_.size());
    for (; reference != references.end() && reference->access->getParent() == block; ++reference) {
      if (!reference->isWrite)
        noteRead(reference->pointer, *reference->access);
      for (const Loop *loop = reference->home; loop != nullptr; loop = loop->getParentLoop())
        referencesIn_[loop].push_back(reference);
    }
    for (const Instruction &instruction : *block) {
      const auto *call = dyn_cast<CallBase>(&instruction);
      if (call == nullptr || isa<IntrinsicInst>(call) || getFreedOperand(call, &context.library))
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

Reuse::Verdict Reuse::of(const Reference &reference, const Loop *innermost) {
  Verdict verdict;
  for (const Loop *loop = innermost; loop != nullptr; loop = loop->getParentLoop()) {
    if (dependsOnIterationOf(reference.base, loop))
      continue;
    if (dependsOnIterationOf(reference.offset, loop)) {
      if (!isTriangularIn(reference, *loop) ||
          !model_.hasTemporalReuse(reference, *loop).value_or(false))
        continue;
      verdict.neededPolly = true;
    }
    verdict.loops.push_back(loop);
    verdict.priority |= 1U << std::min(loop->getLoopDepth() - 1, DeepestLevel);
  }
  if (verdict.priority == 0 && isReadByAnotherNest(reference)) {
    verdict.isReadByAnotherNest = true;
    verdict.priority = 1;
  }
  return verdict;
}

/// Where an inner loop's bounds move with `loop`, as in LU decomposition, its first address can
/// move while it covers much the same elements. Scalar evolution sees only the movement.
bool Reuse::isTriangularIn(const Reference &reference, const Loop &loop) {
  for (const auto *recurrence = dyn_cast<SCEVAddRecExpr>(reference.offset);
       recurrence != nullptr && recurrence->getLoop() != &loop;
       recurrence = dyn_cast<SCEVAddRecExpr>(recurrence->getStart())) {
    const std::optional<TripCount> count = footprints_.tripCount(recurrence->getLoop());
    if (count && count->isExact && dependsOnIterationOf(count->backedges, &loop))
      return true;
  }
  return false;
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
    if (footprint != nullptr && footprints_.canComputeBefore(footprint, &user))
      levels.push_back({loop->getLoopDepth() - 1, footprint});
  }
  return levels;
}

/// The largest extent of each array, added up. Null if any is unknown.
const SCEV *Reuse::footprintOf(const Loop &loop) {
  ScalarEvolution &evolution = context_.evolution;
  MapVector<const SCEV *, SmallVector<const SCEV *, MostExtentsPerArray>> extents;
  for (const Reference *reference : referencesIn_.lookup(&loop)) {
    const SCEV *bytes = footprints_.bytesPerIteration(*reference, &loop);
    if (bytes == nullptr || !evolution.isLoopInvariant(bytes, &loop))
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
