#pragma once

#include "analysis/context.h"
#include "transform/runtime_calls.h"
#include "transform/strip_mining.h"

namespace llvm {
class SCEVExpander;
} // namespace llvm

namespace pagehint {

/// For each stream emitted so far, a value that says whether inner loops must stand in for it.
class Declined {
public:
  explicit Declined(unsigned streamCount) : values_(streamCount) {}

  void set(StreamId stream, llvm::Value *declined) { values_[stream] = declined; }

  /// Whether references with this cover are still without hints.
  llvm::Value *leavesUnhinted(const Cover &cover, llvm::IRBuilder<> &builder) const;

private:
  std::vector<llvm::Value *> values_;
};

/// The hints of one loop. They are made in two stages, because the first needs the analyses that
/// the second invalidates.
class LoopHints {
public:
  /// Computes the operands in the loop's preheader.
  LoopHints(const LoopPlan &plan, llvm::Value *sweepMask, llvm::SCEVExpander &expander,
            const Context &context);

  /// Adds the prologue, the steady state and the epilogue. Outer loops must come first.
  void emit(RuntimeCalls &calls, Declined &declined);

private:
  /// A stream's operands. Offsets are from the base, and lengths have the step's sign.
  struct Sweep {
    const Stream *stream;
    llvm::Value *base;
    llvm::Value *step;
    llvm::Value *window;       ///< What one iteration touches, as a size.
    llvm::Value *signedWindow; ///< The same, as a length.
    llvm::Value *origin;       ///< The offset that the sweep starts from.
    llvm::Value *length;
    llvm::Value *isHinted = nullptr;
  };

  llvm::Value *crossesBoundary(const Sweep &sweep, llvm::IRBuilder<> &builder) const;
  llvm::Value *emitPrologue(RuntimeCalls &calls, Declined &declined);
  void emitSteadyState(const Strips &strips, llvm::Value *stripLength, RuntimeCalls &calls);
  void emitEpilogue(const Strips &strips, RuntimeCalls &calls);
  static HintRange range(const Sweep &sweep, llvm::Value *distance, llvm::Value *length,
                         llvm::IRBuilder<> &builder);

  llvm::Value *sweepMask_;
  LoopShape shape_;
  std::vector<Sweep> sweeps_;
  llvm::Value *anyWanted_ = nullptr;
};

} // namespace pagehint
