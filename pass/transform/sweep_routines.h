// A loop describes its sweeps in two tables, and two routines that each module gets once turn those
// into hints. Emitting the same arithmetic and calls for each stream adds much to compile time and
// code size.
#pragma once

#include "analysis/plan.h"

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// Sets of streams are words of bits. Streams that share a bit are only hinted more than they need.
inline uint64_t bitOf(StreamId stream) { return uint64_t{1} << stream % 64; }
uint64_t bitsOf(const Cover &cover);

/// A strip that no loop gets to the end of.
inline constexpr uint64_t WholeLoop = uint64_t{1} << 62;

/// What is known of a stream only when its loop is reached.
struct SweepOperands {
  llvm::Value *address = nullptr; ///< The lowest that the loop's first step would touch.
  llvm::Value *step = nullptr;
  llvm::Value *window = nullptr;
  llvm::Value *spacing = nullptr;
  /// Set together, for a stream with its own range of iterations or with levels of reuse.
  llvm::Value *firstIteration = nullptr;
  llvm::Value *iterations = nullptr;
  llvm::Value *priority = nullptr;
};

/// The tables of one loop.
class SweepTable {
public:
  SweepTable(llvm::Function &function, llvm::ArrayRef<Stream> streams);

  static bool hasDetails(const Stream &stream) { return stream.active || !stream.reuse.empty(); }

  struct Begun {
    llvm::Value *stripLength;
    llvm::Value *declined; ///< The streams that inner loops must stand in for.
  };

  /// The prologue: asks the runtime about each sweep, and announces those that it accepts.
  /// `declined` is what the outer loops' prologues gave.
  Begun begin(llvm::IRBuilder<> &builder, llvm::ArrayRef<SweepOperands> operands,
              llvm::Value *backedges, llvm::Value *declined, llvm::Value *pagingMask) const;

  /// The steady state, or else the epilogue, after `length` iterations that followed `done`.
  void advance(llvm::IRBuilder<> &builder, llvm::Value *done, llvm::Value *length,
               bool isLast) const;

private:
  llvm::CallInst *call(llvm::IRBuilder<> &builder, llvm::Function *routine,
                       llvm::ArrayRef<llvm::Value *> arguments) const;

  size_t count_;
  llvm::GlobalVariable *constants_;
  llvm::AllocaInst *variables_;
};

} // namespace pagehint
