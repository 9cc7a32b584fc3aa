#pragma once

#include "analysis/plan.h"

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// A function that runs a slice of a loop, and hints the addresses that it computes.
class LookAhead {
public:
  /// The loop must not have changed since it was sliced.
  LookAhead(const Slice &slice, llvm::ArrayRef<Indirect> arrays,
            llvm::ArrayRef<llvm::Value *> tags);

  /// Looks through up to `iterations`. They start with the values that the
  /// header's phis take from `source`.
  void call(llvm::IRBuilder<> &builder, llvm::Value *iterations,
            const llvm::BasicBlock *source) const;

private:
  llvm::Function *function_;
  llvm::SmallVector<llvm::PHINode *, 4> phis_;
  llvm::SmallVector<llvm::Value *> inputs_;
};

} // namespace pagehint
