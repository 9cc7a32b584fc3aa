#pragma once

#include "analysis/context.h"

#include <llvm/IR/IRBuilder.h>

namespace llvm {
class SCEVExpander;
} // namespace llvm

namespace pagehint {

/// Moves a loop into a pagehint_nest_body. What the loop uses from outside, what it carries from
/// one iteration to the next and its results all go in the state.
class NestBody {
public:
  /// `caller` is just before the loop, where the state is filled in. Nothing moves yet.
  NestBody(llvm::Loop &loop, const Context &context, llvm::SCEVExpander &expander,
           llvm::IRBuilder<> &caller);

  /// Otherwise any band can run by itself, and leaves the state alone.
  bool carriesValues() const { return !carried_.empty(); }

  /// Starts the state with a pagehint_nest_part. Returns a pointer to it, for use in the loop.
  llvm::Value *beginWithPart(llvm::Value *innerIterations);

  /// Returns the body, whose debug information is like that of `origin`. The caller's analyses are
  /// then invalid, and its branch into the loop must be replaced.
  llvm::Function *outline(llvm::ArrayRef<llvm::Value *> results, llvm::Function &origin);

  llvm::Value *state() const { return state_; }
  uint64_t stateBytes() const { return stateBytes_; }
  llvm::Value *loadResult(size_t index, llvm::Type *type) const;

private:
  uint64_t allocate(llvm::Type *type);
  /// Returns where in the state the caller has put the value.
  uint64_t pass(llvm::Value *value);

  llvm::Loop &loop_;
  llvm::IRBuilder<> &caller_;
  llvm::AllocaInst *state_;
  uint64_t stateBytes_ = 0;
  /// Each with its step.
  llvm::SmallVector<std::pair<llvm::PHINode *, llvm::Value *>, 2> counters_;
  llvm::SmallVector<llvm::PHINode *, 2> carried_;
  llvm::SmallVector<uint64_t, 2> resultOffsets_;
};

} // namespace pagehint
