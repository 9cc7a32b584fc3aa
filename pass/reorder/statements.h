#pragma once

#include "analysis/scope.h"

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// Some writes, and just above each the loads and arithmetic that only their values need.
struct Statement {
  /// Takes consecutive writes of one block, and moves all that down to the last. Where a read or
  /// anything else stands in the way, the statement starts after it.
  static Statement gather(llvm::ArrayRef<llvm::Instruction *> writes);

  auto instructions() const {
    return llvm::make_range(first->getIterator(), std::next(last->getIterator()));
  }

  llvm::Instruction *first;
  llvm::Instruction *last;
};

/// Statements that a band may leave out, each with a number.
class Statements {
public:
  /// Makes statements of all the blocks' writes. Null if one could not have a block of its own
  /// without a change in rounding.
  static std::optional<Statements>
  of(llvm::ArrayRef<llvm::BasicBlock *> blocks,
     llvm::function_ref<unsigned(const llvm::Instruction &)> numberOf);

  bool empty() const { return statements_.empty(); }
  std::optional<unsigned> numberOf(const llvm::Value &value) const;

  /// Makes each run only if the condition for its number holds.
  void makeConditional(llvm::function_ref<llvm::Value *(unsigned, llvm::IRBuilder<> &)> conditionOf,
                       llvm::LoopInfo &loops) const;

private:
  llvm::SmallVector<Statement> statements_;
  llvm::DenseMap<const llvm::Value *, unsigned> numbers_;
};

} // namespace pagehint
