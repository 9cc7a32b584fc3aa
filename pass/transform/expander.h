// LLVM's own expander moves code out of loops, and reuses and changes the program's instructions.
// No optimizer runs after this one, so it computes each value just where it is asked for, which is
// nearly always in a block that runs only while data is paged.
#pragma once

#include "analysis/access.h"

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// Adds a phi to a loop in simplified form.
llvm::PHINode *addCounter(const llvm::Loop &loop, llvm::Value *start, int64_t step);

/// The numbers of a function's loops' iterations, which are counted only if something asks.
class Iterations {
public:
  llvm::PHINode *of(const llvm::Loop &loop);

private:
  llvm::DenseMap<const llvm::Loop *, llvm::PHINode *> counters_;
};

class Expander {
public:
  /// Each place that the builder is moved to must be dominated by those before it.
  Expander(llvm::IRBuilder<> &builder, Iterations &iterations, llvm::ScalarEvolution &evolution)
      : builder_(builder), iterations_(iterations), evolution_(evolution) {}

  /// A value may be poison where the loop would not have used it, so the result is frozen.
  llvm::Value *operator()(const llvm::SCEV *value);
  llvm::Value *allHold(const Conditions &conditions);

  llvm::IRBuilder<> &builder() const { return builder_; }
  llvm::ScalarEvolution &evolution() const { return evolution_; }

private:
  llvm::Value *expand(const llvm::SCEV *value);
  llvm::Value *compute(const llvm::SCEV *value);
  llvm::Value *combine(llvm::SCEVTypes kind, llvm::Value *left, llvm::Value *right);

  llvm::IRBuilder<> &builder_;
  Iterations &iterations_;
  llvm::ScalarEvolution &evolution_;
  llvm::DenseMap<const llvm::SCEV *, llvm::Value *> known_;
};

} // namespace pagehint
