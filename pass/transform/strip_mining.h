#pragma once

#include <llvm/IR/Instructions.h>

namespace pagehint {

/// A loop, named by instructions so that the blocks around them can be split.
struct LoopShape {
  /// A header phi whose value in any iteration follows from its start.
  struct Induction {
    llvm::PHINode *phi;
    llvm::Value *step;
  };

  llvm::BasicBlock *header = nullptr;
  llvm::Instruction *entry = nullptr;    ///< The preheader's terminator.
  llvm::Instruction *backedge = nullptr; ///< The latch's terminator.
  llvm::BasicBlock *latchExit = nullptr; ///< Null if the latch does not branch out of the loop.
  /// Set only if the latch is the one way out, and the count is exact.
  llvm::Value *backedges = nullptr;
  bool isInnermost = false;
  llvm::SmallVector<Induction, 2> inductions;
};

/// Where hints go in a loop that runs in strips.
struct Strips {
  /// The iterations before the present strip.
  llvm::Value *done = nullptr;
  /// The present strip's length, computed before it starts. Its operand may be replaced.
  llvm::Instruction *length = nullptr;
  /// Runs after each strip that another follows.
  llvm::Instruction *between = nullptr;
  /// Runs if the loop ends at its latch, after `lastBackedges + 1` iterations of the last strip.
  /// Null if it cannot.
  llvm::Instruction *after = nullptr;
  llvm::Value *lastBackedges = nullptr;
};

/// Makes the loop run in strips of `usualLength` iterations, which must not be 0. A counted loop
/// stays one, with a single exit, so that it still vectorizes. No analysis is kept up to date.
Strips stripMine(const LoopShape &loop, llvm::Value *usualLength);

} // namespace pagehint
