#include "analysis/reuse.h"

#include "analysis/deferral.h"
#include "analysis/grouping.h"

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
constexpr size_t MostMovementsPerArray = 6;

bool isWithinPage(const SCEV *step) {
  return isa<SCEVConstant>(step) && cast<SCEVConstant>(step)->getAPInt().abs().ult(PageBytes);
}

/// Whether the innermost loop that moves the reference is inside `loop`, and may skip pages.
bool goesDownColumn(const Reference &reference, const Loop &loop, ScalarEvolution &evolution) {
  const auto *recurrence = dyn_cast<SCEVAddRecExpr>(reference.offset);
  return recurrence != nullptr && recurrence->getLoop() != &loop &&
         loop.contains(recurrence->getLoop()) &&
         !isWithinPage(recurrence->getStepRecurrence(evolution));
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

Reuse::Reuse(ArrayRef<Reference> references, Footprints &footprints, PolyhedralModel &model,
             const Context &context)
    : footprints_(footprints), model_(model), context_(context) {
  const auto *reference = references.begin();
  for (const BasicBlock *block : ReversePostOrderTraversal<Function *>(&context.function)) {
    positions_.try_emplace(block, positions_.size());
    for (; reference != references.end() && reference->access->getParent() == block; ++reference) {
      if (!reference->isWrite)
        noteRead(reference->pointer, *reference->access);
      for (const Loop *loop = reference->home; loop != nullptr; loop = loop->getParentLoop()) {
        referencesIn_[loop].push_back(reference);
        noteMovement(*reference, *loop);
      }
    }
    for (const Instruction &instruction : *block) {
      const auto *call = dyn_cast<CallBase>(&instruction);
      if (call == nullptr || isa<IntrinsicInst>(call) || isDeferral(*call) ||
          getFreedOperand(call, &context.library))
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

void Reuse::noteMovement(const Reference &reference, const Loop &loop) {
  SmallVector<const Reference *, 2> &known = movements_[{&loop, reference.base}];
  const auto movesAlike = [&](const Reference *other) {
    return reference.home == other->home &&
           distance(reference.offset, other->offset, context_.evolution);
  };
  if (known.size() < MostMovementsPerArray &&
      stepIn(reference, loop, context_.evolution) != nullptr && none_of(known, movesAlike))
    known.push_back(&reference);
}

Reuse::Verdict Reuse::of(const Reference &reference, const Loop *sweep) {
  Verdict verdict;
  for (const Loop *loop = sweep != nullptr ? sweep : reference.home; loop != nullptr;
       loop = loop->getParentLoop()) {
    if (dependsOnIterationOf(reference.base, loop))
      continue;
    // What a sweep's own next iterations share with this one is in its window.
    const bool isAround = loop != sweep;
    if (!isAround || !comesBack(reference, *loop)) {
      if (!(isAround && comesBackByModel(reference, *loop)) && !isReusedByAnother(reference, *loop))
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

/// Temporal reuse, or the spatial reuse of a column that moves along its rows' pages.
bool Reuse::comesBack(const Reference &reference, const Loop &loop) const {
  if (!dependsOnIterationOf(reference.offset, &loop))
    return true;
  const SCEV *step = stepIn(reference, loop, context_.evolution);
  return step != nullptr && isWithinPage(step) &&
         goesDownColumn(reference, loop, context_.evolution);
}

bool Reuse::comesBackByModel(const Reference &reference, const Loop &loop) {
  using enum PolyhedralModel::Nearness;
  return isTriangularIn(reference, loop) &&
         (model_.reuses(reference, reference, loop, SameElement) ||
          (goesDownColumn(reference, loop, context_.evolution) &&
           model_.reuses(reference, reference, loop, NextElement)));
}

/// Group reuse between references that do not move in step, such as a row that is being solved
/// and the rows before it. Scalar evolution can compare only those that do.
bool Reuse::isReusedByAnother(const Reference &reference, const Loop &loop) {
  const SCEV *step = stepIn(reference, loop, context_.evolution);
  return step != nullptr &&
         any_of(movements_.lookup({&loop, reference.base}), [&](const Reference *other) {
           return stepIn(*other, loop, context_.evolution) != step &&
                  model_.reuses(reference, *other, loop, PolyhedralModel::Nearness::SameElement);
         });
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

/// Scalar evolution gives a triangle's largest iteration, and Polly the present one.
const SCEV *Reuse::bytesPerIteration(const Reference &reference, const Loop &loop) {
  const SCEV *largest = footprints_.bytesPerIteration(reference, &loop);
  if (largest == nullptr || !context_.evolution.isLoopInvariant(largest, &loop))
    return nullptr;
  const SCEV *present =
      isTriangularIn(reference, loop) ? model_.bytesPerIteration(reference, loop) : nullptr;
  return present != nullptr ? context_.evolution.getUMinExpr(largest, present) : largest;
}

/// The largest extent of each array, added up. Null if any is unknown.
const SCEV *Reuse::footprintOf(const Loop &loop) {
  ScalarEvolution &evolution = context_.evolution;
  MapVector<const SCEV *, SmallVector<const SCEV *, MostExtentsPerArray>> extents;
  for (const Reference *reference : referencesIn_.lookup(&loop)) {
    const SCEV *bytes = bytesPerIteration(*reference, loop);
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
