#pragma once

#include "analysis/context.h"
#include "transform/discards.h"
#include "transform/strip_mining.h"
#include "transform/sweep_routines.h"

namespace llvm {
class SCEVExpander;
} // namespace llvm

namespace pagehint {

/// For each stream so far, the set that its loop's prologue found the runtime to decline.
class Declined {
public:
  explicit Declined(unsigned streamCount) : sets_(streamCount) {}

  void set(StreamId stream, llvm::Value *declined) { sets_[stream] = declined; }

  /// Those of the cover's streams that inner loops must stand in for.
  llvm::Value *among(const Cover &cover, llvm::IRBuilder<> &builder) const;

private:
  std::vector<llvm::Value *> sets_;
};

/// The hints of one loop. They are made in two stages, because the first needs the analyses that
/// the second invalidates. Outer loops come first in both.
class LoopHints {
public:
  /// Adds the prologue, and any untouched version.
  LoopHints(const LoopPlan &plan, llvm::Value *sweepMask, Declined &declined,
            llvm::SCEVExpander &expander, const Context &context);

  /// Adds the steady state and the epilogue.
  void cutIntoStrips();

private:
  llvm::Value *wantsSweeps(llvm::Value *declinedOutside, llvm::SCEVExpander &expander,
                           llvm::IRBuilder<> &builder) const;
  llvm::Value *wantsIndirect(llvm::IRBuilder<> &builder) const;
  void emitPrologue(Declined &declined, llvm::Value *declinedOutside, llvm::SCEVExpander &expander,
                    const Context &context);
  SweepOperands operandsOf(const Stream &stream, llvm::SCEVExpander &expander,
                           llvm::IRBuilder<> &builder, llvm::ScalarEvolution &evolution) const;
  void emitIndirect(const Strips &strips);

  const LoopPlan &plan_;
  llvm::Value *sweepMask_;
  LoopShape shape_;
  llvm::Value *backedges_ = nullptr;
  llvm::Value *stripLength_ = nullptr;
  std::optional<SweepTable> table_;
  llvm::Value *isBegun_ = nullptr;
  llvm::SmallVector<llvm::Value *> indirectArrays_;
  llvm::SmallVector<llvm::Value *> indirectTags_;
  std::vector<LastReadCalls> lastReads_;
};

} // namespace pagehint
