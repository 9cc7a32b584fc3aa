#pragma once

#include "analysis/context.h"

#include <llvm/ADT/SetVector.h>

namespace pagehint {

/// Code that is described as a whole, in terms of the values that are known when it is entered.
class Scope {
public:
  explicit Scope(const llvm::Loop &loop) : Scope(loop.getBlocks(), &loop) {}
  /// Control enters at the first block.
  Scope(llvm::ArrayRef<llvm::BasicBlock *> blocks, const llvm::Loop *loop)
      : blocks_(blocks.begin(), blocks.end()), loop_(loop) {}

  llvm::BasicBlock *entry() const { return blocks_.front(); }
  llvm::ArrayRef<llvm::BasicBlock *> blocks() const { return blocks_.getArrayRef(); }
  /// The loop that does most of the work. Straight code has none.
  const llvm::Loop *loop() const { return loop_; }

  bool contains(const llvm::BasicBlock *block) const {
    return blocks_.contains(const_cast<llvm::BasicBlock *>(block));
  }
  bool contains(const llvm::Loop *loop) const {
    return loop != nullptr && contains(loop->getHeader());
  }
  bool defines(const llvm::Value *value) const {
    const auto *instruction = llvm::dyn_cast<llvm::Instruction>(value);
    return instruction != nullptr && contains(instruction->getParent());
  }

  llvm::SmallVector<llvm::Instruction *, 0> instructions() const {
    llvm::SmallVector<llvm::Instruction *, 0> all;
    for (llvm::BasicBlock *block : blocks_)
      llvm::append_range(all, llvm::make_pointer_range(*block));
    return all;
  }

private:
  llvm::SmallSetVector<llvm::BasicBlock *, 8> blocks_;
  const llvm::Loop *loop_;
};

/// Whether an expression has one value throughout the code that starts at `entry`, and can be
/// computed before that.
bool isKnownBefore(const llvm::SCEV *value, const llvm::BasicBlock *entry, const Context &context);

} // namespace pagehint
