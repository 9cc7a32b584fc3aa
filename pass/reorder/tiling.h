#pragma once

#include "reorder/statements.h"

#include <llvm/IR/IRBuilder.h>

namespace llvm {
class SCEVExpander;
} // namespace llvm

namespace pagehint {

/// A loop just inside `root` that goes through the rows of an array again in each of the root's
/// iterations, or down one of its columns.
llvm::Loop *findLoopToTile(const llvm::Loop &root, const Context &context);

/// Lets a nest run only a band of such a loop, as a pagehint_nest_part says. Statements before the
/// loop run with its first band, and those after it with the last.
class Tiling {
public:
  /// The root must carry nothing but counters from one iteration to the next.
  static std::optional<Tiling> of(const llvm::Loop &root, const Context &context);

  const llvm::Loop &loop() const { return *loop_; }
  const NumberedStatements &statements() const { return statements_; }
  /// Whether a read is made for each band, and its value matters in all.
  bool isRepeated(const llvm::Instruction &read) const;

  /// Computes before the nest what the bands need. Returns the loop's number of iterations.
  llvm::Value *prepare(llvm::SCEVExpander &expander, llvm::IRBuilder<> &builder);

  /// Keeps only `loops` up to date.
  void apply(llvm::Value *part, llvm::LoopInfo &loops) const;

  uint64_t carriedBytes() const;

private:
  bool numberStatements(const llvm::Loop &root);
  bool onlyFeedsLaterStatements(const llvm::Value &value,
                                llvm::SmallPtrSetImpl<const llvm::Value *> &seen) const;

  llvm::Loop *loop_ = nullptr;
  const llvm::SCEV *iterations_ = nullptr;
  NumberedStatements statements_;
  struct Counter {
    llvm::PHINode *phi;
    const llvm::SCEV *step;
    llvm::Value *stepValue;
  };
  llvm::SmallVector<Counter, 2> counters_;
  llvm::SmallVector<llvm::PHINode *, 2> carried_;
  llvm::PHINode *outerIteration_ = nullptr;
};

} // namespace pagehint
