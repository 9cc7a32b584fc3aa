#include "reorder/statements.h"

#include "analysis/effects.h"
#include "analysis/rounding.h"
#include "llvm_adapter.h"

#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace pagehint {

Statement Statement::gather(ArrayRef<Instruction *> writes) {
  Statement statement{writes.back(), writes.back()};
  SmallPtrSet<const Value *, 8> members{writes.back()};
  bool hasPassedRead = false;
  for (Instruction *above = writes.back()->getPrevNode();
       above != nullptr && !isa<PHINode>(above);) {
    Instruction &candidate = *std::exchange(above, above->getPrevNode());
    const bool isWrite = is_contained(writes, &candidate);
    if (isWrite ? hasPassedRead : candidate.mayHaveSideEffects())
      break;
    if (isWrite ||
        (!candidate.getType()->isPtrOrPtrVectorTy() && !candidate.use_empty() &&
         (isPure(candidate) || isPlainAccess(candidate)) &&
         all_of(candidate.users(), [&](const User *user) { return members.contains(user); }))) {
      members.insert(&candidate);
      moveBefore(candidate, *statement.first);
      statement.first = &candidate;
    } else {
      hasPassedRead |= candidate.mayReadFromMemory();
    }
  }
  return statement;
}

std::optional<Statements> Statements::of(ArrayRef<BasicBlock *> blocks,
                                         function_ref<unsigned(const Instruction &)> numberOf) {
  Statements all;
  for (BasicBlock *block : blocks) {
    SmallVector<Instruction *> writes;
    for (Instruction &instruction : *block)
      if (isPlainAccess(instruction) && instruction.mayWriteToMemory())
        writes.push_back(&instruction);
    while (!writes.empty()) {
      const unsigned number = numberOf(*writes.back());
      const auto other = find_if(reverse(writes),
                                 [&](const Instruction *one) { return numberOf(*one) != number; });
      const Statement statement = Statement::gather(ArrayRef(other.base(), writes.end()));
      if (!maySplitBefore(*statement.first) || !maySplitBefore(*statement.last->getNextNode()))
        return std::nullopt;
      all.statements_.push_back(statement);
      for (const Instruction &member : statement.instructions())
        all.numbers_[&member] = number;
      erase_if(writes, [&](const Instruction *write) { return all.numbers_.contains(write); });
    }
  }
  return all;
}

std::optional<unsigned> Statements::numberOf(const Value &value) const {
  const auto found = numbers_.find(&value);
  return found != numbers_.end() ? std::optional(found->second) : std::nullopt;
}

void Statements::makeConditional(function_ref<Value *(unsigned, IRBuilder<> &)> conditionOf,
                                 LoopInfo &loops) const {
  for (const Statement &statement : statements_) {
    const SmallVector<Instruction *> members(make_pointer_range(statement.instructions()));
    IRBuilder<> builder(statement.first);
    Instruction *end =
        SplitBlockAndInsertIfThen(conditionOf(numbers_.lookup(statement.last), builder),
                                  statement.first, false, nullptr, nullptr, &loops);
    for (Instruction *member : members)
      moveBefore(*member, *end);
  }
}

} // namespace pagehint
