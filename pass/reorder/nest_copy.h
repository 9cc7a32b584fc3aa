#pragma once

#include "reorder/nest.h"

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// A copy of a nest, alone in the function of its offer. There it can be specialized for the usual
/// case, since the offer can always fail. A statement becomes a loop of one iteration.
class NestCopy {
public:
  NestCopy(const Nest &nest, llvm::FunctionAnalysisManager &analyses);

  const Offer &offer() const { return offer_; }

  /// Both are valid until the next change.
  Context context() const { return Context::of(*offer_.function, analyses_); }
  llvm::Loop &loop() const { return *context().loops.getLoopFor(header_); }

  /// The branch that enters the loop.
  llvm::Instruction *entry() const { return entry_; }
  llvm::BasicBlock *refusal() const { return refusal_; }
  /// Values from the last iteration, in the order of the phis at the original's exit.
  llvm::SmallVector<llvm::Value *, 2> results() const;
  /// The loads that were moved ahead of the loop.
  llvm::ArrayRef<llvm::LoadInst *> constants() const { return constants_; }
  /// Whether the nest may turn out to write one of them.
  bool hasUncheckedConstants() const { return hasUncheckedConstants_; }

  /// Members, descriptors and globals are often loaded in every iteration. Each of these moves
  /// such loads ahead of the loop, and returns whether it changed anything.
  bool hoistProvedLoads();
  /// The runtime checks that the nest does not write these.
  bool hoistOtherLoads();

  /// Makes the offer fail unless inner loops have iterations, and values that were loaded before
  /// the nest are those that it reloads. Returns whether it changed anything.
  bool assumeUsualCase();

private:
  void copyBlocks(const Nest &nest);
  bool hoistLoads(llvm::function_ref<bool(llvm::LoadInst &)> mayHoist);
  bool isNeverWritten(const llvm::LoadInst &load) const;
  void assume(llvm::Value *condition);
  void simplify();

  llvm::FunctionAnalysisManager &analyses_;
  llvm::Loop *original_;
  Offer offer_;
  llvm::Instruction *entry_ = nullptr;
  llvm::BasicBlock *header_ = nullptr;
  llvm::BasicBlock *refusal_ = nullptr;
  /// They keep the results alive, and track them.
  llvm::SmallVector<llvm::FreezeInst *, 2> resultUses_;
  llvm::DenseMap<const llvm::LoadInst *, const llvm::LoadInst *> originalLoads_;
  llvm::SmallVector<llvm::LoadInst *> constants_;
  /// A constant may be wrong, and so may any address or branch that follows from it.
  bool hasUncheckedConstants_ = false;
};

} // namespace pagehint
