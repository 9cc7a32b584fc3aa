// The calls that let the runtime drop contents.
#pragma once

#include "analysis/context.h"
#include "analysis/plan.h"
#include "transform/strip_mining.h"

#include <llvm/IR/IRBuilder.h>

namespace llvm {
class SCEVExpander;
} // namespace llvm

namespace pagehint {

/// Keeps the loops and the dominator tree up to date.
void emitOverwrites(llvm::ArrayRef<Overwrite> overwrites, const Context &context);

/// The calls behind a loop that reads an array for the last time, and before the array is freed.
class LastReadCalls {
public:
  /// `builder` is before the loop.
  LastReadCalls(const LastRead &read, llvm::SCEVExpander &expander, llvm::IRBuilder<> &builder);

  /// `builder` is between two strips.
  void emit(llvm::IRBuilder<> &builder, const Strips &strips) const;

private:
  const LastRead &read_;
  llvm::Value *start_;
  llvm::Value *lag_;
  llvm::Value *step_;
};

} // namespace pagehint
