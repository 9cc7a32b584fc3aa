#pragma once

#include "transform/look_ahead.h"
#include "transform/loop_record.h"
#include "transform/strip_mining.h"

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

/// The hints of one loop. They are made in three stages, since each needs what the next changes.
class LoopHints {
public:
  /// Copies what looks ahead, and chooses the test that ends a strip.
  LoopHints(const LoopPlan &plan, Iterations &iterations, const Context &context);

  /// Outer loops come first. Only the analysis of loops is kept up to date.
  void addPrologue(llvm::Value *pagingMask, Declined &declined);

  /// Adds the steady state and the epilogue. Inner loops come first.
  void cutIntoStrips();

private:
  void continueIfWanted(llvm::Value *pagingMask, llvm::Value *declinedOutside,
                        Expander &expand) const;
  llvm::Value *beginStrip(bool isFirst, const llvm::BasicBlock *source, Expander &expand) const;
  llvm::Value *planIndirect(bool isFirst, Expander &expand) const;

  const LoopPlan &plan_;
  Iterations &iterations_;
  const Context &context_;
  llvm::SmallVector<llvm::Value *> indirectTags_;
  std::optional<LookAhead> lookAhead_;
  StripTest test_;
  LoopRecord record_;
  llvm::Value *isHinted_ = nullptr;
  llvm::Value *firstStop_ = nullptr;
};

} // namespace pagehint
