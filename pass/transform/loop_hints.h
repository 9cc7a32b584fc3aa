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
    /// For a sweep that only some iterations take part in: the first, and how many.
    llvm::Value *firstIteration = nullptr;
    llvm::Value *iterations = nullptr;
    llvm::SmallVector<llvm::Value *, 2> footprints; ///< One for each level of reuse.
    llvm::Value *isHinted = nullptr;
    llvm::Value *priority = nullptr;
  };

  llvm::Value *crossesBoundary(const Sweep &sweep, llvm::IRBuilder<> &builder) const;
  llvm::Value *emitPrologue(RuntimeCalls &calls, Declined &declined);
  void emitSteadyState(const Strips &strips, RuntimeCalls &calls);
  void emitEpilogue(const Strips &strips, RuntimeCalls &calls);
  void emitIndirect(const Strips &strips, RuntimeCalls &calls);
  static llvm::Value *progress(const Sweep &sweep, llvm::Value *iterations,
                               llvm::IRBuilder<> &builder);
  static HintRange range(const Sweep &sweep, llvm::Value *distance, llvm::Value *length,
                         llvm::IRBuilder<> &builder);

  const LoopPlan &plan_;
  llvm::Value *sweepMask_;
  llvm::Value *backedges_ = nullptr;
  LoopShape shape_;
  std::vector<Sweep> sweeps_;
  std::vector<llvm::Value *> indirectArrays_;
  llvm::Value *anyWanted_ = nullptr;
};

} // namespace pagehint
