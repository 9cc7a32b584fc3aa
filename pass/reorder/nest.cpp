#include "reorder/nest.h"

#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {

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

bool Nest::overlaps(const Nest &other) const {
  const auto reachesInto = [](const Nest &one, const Nest &two) {
    return is_contained(two.blocks, one.first->getParent()) || is_contained(two.blocks, one.exit);
  };
  return first == other.first || exit == other.exit || reachesInto(*this, other) ||
         reachesInto(other, *this);
}

} // namespace pagehint
