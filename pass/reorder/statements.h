#pragma once

#include "analysis/context.h"

namespace pagehint {

/// A write, and just above it the loads and arithmetic that only its value needs.
struct Statement {
  /// Moves those loads and that arithmetic down to the write.
  static Statement gather(llvm::Instruction &write);

  auto instructions() const {
    return llvm::make_range(first->getIterator(), std::next(last->getIterator()));
  }

  llvm::Instruction *first;
  llvm::Instruction *last;
};

/// Statements that the runtime may turn off, by the number of their bit.
class NumberedStatements {
public:
  /// Those of a loop that does nothing but set several distant parts of an array, or else none.
  static NumberedStatements ofBoundaries(const llvm::Loop &loop, const llvm::Loop &original,
                                         const Context &originalContext);

  void add(Statement statement, unsigned number);
  bool empty() const { return statements_.empty(); }
  std::optional<unsigned> numberOf(const llvm::Value &value) const;

  /// Makes each run only if its bit is set in the pagehint_nest_part.
  void makeConditional(llvm::Value *part, llvm::LoopInfo &loops) const;

private:
  llvm::SmallVector<Statement> statements_;
  llvm::DenseMap<const llvm::Value *, unsigned> numbers_;
};

} // namespace pagehint
