// A loop runs in strips by ending early and being entered again, so there is one copy of it whether
// it is hinted or not.
//
//   before:  if hinted: begin
//   strip:   the loop, up to a stop
//   left:    if hinted: end the strip; unless that was the last, go back to strip
#pragma once

#include "transform/expander.h"

namespace pagehint {

/// The test that ends a strip.
class StripTest {
public:
  /// Takes a loop whose latch is its only way out if `backedges` is set. Its own test then does,
  /// with another bound, or else one that takes the place of that.
  StripTest(const llvm::Loop &loop, const llvm::SCEV *backedges, Iterations &iterations,
            const Context &context);

  /// Where the loop stops if it is not hinted.
  llvm::Value *end() const { return end_; }
  /// Where it stops with `left` iterations to go. One that is not counted has 2^64 in all.
  llvm::Value *stopBefore(llvm::Value *left, llvm::IRBuilder<> &builder) const;

  /// The value that is compared with the stop.
  llvm::Value *position() const { return position_; }
  bool isCounted() const { return isCounted_; }

private:
  bool adoptOwnTest(const llvm::Loop &loop, llvm::ScalarEvolution &evolution);

  bool isCounted_;
  llvm::Value *position_ = nullptr;
  llvm::Value *end_ = nullptr;
  /// Null if the position counts iterations.
  llvm::Value *step_ = nullptr;
};

/// The places for hints in a loop that runs in strips.
struct Strips {
  /// Runs after each strip of a hinted loop. Its condition must be set to whether that was the
  /// last.
  llvm::BranchInst *afterStrip = nullptr;
  /// For a loop that is not counted: whether it has ended, and its iterations so far.
  llvm::Value *hasEnded = nullptr;
  llvm::Value *total = nullptr;
  /// Runs before each further strip.
  llvm::Instruction *between = nullptr;
  /// The block from which the header's phis take their next values.
  llvm::BasicBlock *latch = nullptr;
  /// It lacks the value that comes from there.
  llvm::PHINode *stop = nullptr;
};

/// Inner loops come first. No analysis is kept up to date, but for the loops around this one.
Strips stripMine(const llvm::Loop &loop, const StripTest &test, llvm::Value *isHinted,
                 llvm::Value *firstStop);

} // namespace pagehint
