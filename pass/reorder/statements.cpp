#include "reorder/statements.h"

#include "llvm_adapter.h"
#include "reorder/candidates.h"
#include "reorder/movement.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostBoundaries = 8;

SmallVector<Instruction *> writesOf(const Loop &loop) {
  SmallVector<Instruction *> writes;
  for (BasicBlock *block : loop.blocks())
    for (Instruction &instruction : *block)
      if (isPlainAccess(instruction) && instruction.mayWriteToMemory())
        writes.push_back(&instruction);
  return writes;
}

bool writesDistantParts(const Loop &loop, ScalarEvolution &evolution) {
  const SmallVector<Instruction *> writes = writesOf(loop);
  if (writes.size() > MostBoundaries || !all_of(writes, IsaPred<StoreInst>))
    return false;
  // A pointer may be loaded anew for each store.
  const auto arrayOf = [](Instruction *store) {
    const Value *object = getUnderlyingObject(getLoadStorePointerOperand(store));
    return isa<LoadInst>(object) ? getLoadStorePointerOperand(object) : object;
  };
  const auto areDistant = [&](Instruction *one, Instruction *other) {
    constexpr uint64_t LongestElement = 64;
    const auto *distance = dyn_cast<SCEVConstant>(
        evolution.getMinusSCEV(evolution.getSCEV(getLoadStorePointerOperand(one)),
                               evolution.getSCEV(getLoadStorePointerOperand(other))));
    return arrayOf(one) == arrayOf(other) &&
           (distance == nullptr || distance->getAPInt().abs().ugt(LongestElement));
  };
  return any_of(writes, [&](Instruction *one) {
    return any_of(writes, [&](Instruction *other) { return areDistant(one, other); });
  });
}

} // namespace

Statement Statement::gather(Instruction &write) {
  Statement statement{&write, &write};
  SmallPtrSet<const Value *, 8> members{&write};
  for (Instruction *above = isa<StoreInst>(write) ? write.getPrevNode() : nullptr;
       above != nullptr && !isa<PHINode>(above) && !above->mayHaveSideEffects();) {
    Instruction &candidate = *std::exchange(above, above->getPrevNode());
    if (!candidate.getType()->isPtrOrPtrVectorTy() && !candidate.use_empty() &&
        (isPure(candidate) || isPlainAccess(candidate)) &&
        all_of(candidate.users(), [&](const User *user) { return members.contains(user); })) {
      members.insert(&candidate);
      moveBefore(candidate, *statement.first);
      statement.first = &candidate;
    }
  }
  return statement;
}

NumberedStatements NumberedStatements::ofBoundaries(const Loop &loop, const Loop &original,
                                                    const Context &originalContext) {
  NumberedStatements statements;
  if (!writesDistantParts(original, originalContext.evolution))
    return statements;
  unsigned number = 0;
  for (Instruction *write : writesOf(loop))
    statements.add(Statement::gather(*write), number++);
  // Whatever else there is would run once for each statement.
  const auto isShared = [&](const Instruction &instruction) {
    return (instruction.mayReadFromMemory() || instruction.getType()->isFPOrFPVectorTy()) &&
           !statements.numberOf(instruction);
  };
  return anyInstruction(loop, isShared) ? NumberedStatements() : statements;
}

void NumberedStatements::add(Statement statement, unsigned number) {
  statements_.push_back(statement);
  for (const Instruction &instruction : statement.instructions())
    numbers_[&instruction] = number;
}

std::optional<unsigned> NumberedStatements::numberOf(const Value &value) const {
  const auto found = numbers_.find(&value);
  return found != numbers_.end() ? std::optional(found->second) : std::nullopt;
}

void NumberedStatements::makeConditional(Value *part, LoopInfo &loops) const {
  static_assert(offsetof(pagehint_nest_part, statements) == 0);
  for (const Statement &statement : statements_) {
    const SmallVector<Instruction *> members(make_pointer_range(statement.instructions()));
    IRBuilder<> builder(statement.first);
    Value *bit = builder.CreateAnd(builder.CreateLoad(builder.getInt64Ty(), part),
                                   uint64_t{1} << numbers_.lookup(statement.last));
    Instruction *end = SplitBlockAndInsertIfThen(builder.CreateIsNotNull(bit), statement.first,
                                                 false, nullptr, nullptr, &loops);
    for (Instruction *member : members)
      moveBefore(*member, *end);
  }
}

} // namespace pagehint
