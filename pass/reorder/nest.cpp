#include "reorder/nest.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {
namespace {

/// `chosen` has the phis that lead to the value with no other instruction between.
bool isReloaded(const Value *value, const SmallPtrSetImpl<const Value *> &inNest,
                SmallPtrSetImpl<const Value *> &chosen, unsigned depth = 4) {
  if (!inNest.contains(value) || !chosen.insert(value).second)
    return true;
  const auto &instruction = *cast<Instruction>(value);
  if (isa<PHINode>(instruction))
    return all_of(instruction.operand_values(),
                  [&](const Value *one) { return isReloaded(one, inNest, chosen, depth); });
  // A counter or a sum leads back to itself, and so runs out of depth.
  return depth > 0 && instruction.getType()->isIntOrPtrTy() &&
         all_of(instruction.operand_values(), [&](const Value *one) {
           SmallPtrSet<const Value *, 8> others;
           return isReloaded(one, inNest, others, depth - 1);
         });
}

} // namespace

SmallVector<Instruction *, 0> Nest::instructions() const {
  SmallVector<Instruction *, 0> all;
  if (loop != nullptr)
    all.push_back(first);
  for (BasicBlock *block : blocks)
    append_range(all, make_pointer_range(*block));
  append_range(all,
               make_pointer_range(make_range(loop != nullptr ? exit->begin() : first->getIterator(),
                                             next()->getIterator())));
  erase_if(all, [](const Instruction *one) {
    return one->isDebugOrPseudoInst() || isa<AssumeInst>(one);
  });
  return all;
}

SmallVector<Instruction *, 2> Nest::results() const {
  const SmallVector<Instruction *, 0> all = instructions();
  const SmallPtrSet<const User *, 32> own(all.begin(), all.end());
  const auto isUsedLater = [&](const Instruction *instruction) {
    return any_of(instruction->users(), [&](const User *user) {
      return !own.contains(user) &&
             !(isa<AssumeInst>(user) && is_contained(blocks, cast<Instruction>(user)->getParent()));
    });
  };
  return SmallVector<Instruction *, 2>(make_filter_range(all, isUsedLater));
}

SmallVector<Instruction *, 2> Nest::computedResults(ScalarEvolution &evolution) const {
  const SmallVector<Instruction *, 0> all = instructions();
  const SmallPtrSet<const Value *, 32> own(all.begin(), all.end());
  const auto isCounted = [&](Instruction *result) {
    return !SCEVExprContains(
        evolution.getSCEVAtScope(result, loop->getParentLoop()), [&](const SCEV *part) {
          return isa<SCEVUnknown>(part)
                     ? own.contains(cast<SCEVUnknown>(part)->getValue())
                     : isa<SCEVAddRecExpr>(part) &&
                           is_contained(blocks, cast<SCEVAddRecExpr>(part)->getLoop()->getHeader());
        });
  };
  SmallVector<Instruction *, 2> computed = results();
  erase_if(computed, [&](Instruction *result) {
    SmallPtrSet<const Value *, 8> chosen;
    return result->getType()->isIntOrPtrTy() &&
           (isReloaded(result, own, chosen) || isCounted(result));
  });
  return computed;
}

bool Nest::overlaps(const Nest &other) const {
  const auto reachesInto = [](const Nest &one, const Nest &two) {
    return is_contained(two.blocks, one.first->getParent()) || is_contained(two.blocks, one.exit);
  };
  return first == other.first || exit == other.exit || reachesInto(*this, other) ||
         reachesInto(other, *this);
}

} // namespace pagehint
