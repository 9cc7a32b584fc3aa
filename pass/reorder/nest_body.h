#pragma once

#include "reorder/nest_accesses.h"
#include "reorder/nest_copy.h"

namespace pagehint {

/// Moves a nest's copy into a pagehint_nest_body. What it uses from outside, what it carries from
/// one band to the next and its results all go in the state.
class NestBody {
public:
  /// `caller` is just before the nest, where the state is filled in. `origin` gives the body its
  /// name and its debug information.
  NestBody(llvm::IRBuilder<> &caller, const llvm::Function &origin);

  /// Starts the state with a pagehint_nest_part.
  void beginWithPart(llvm::Value *innerIterations);

  /// The copy's analyses are then invalid, and its branch into the nest must be replaced.
  llvm::Function *outline(NestCopy &copy, Parts &parts);

  llvm::Value *state() const { return state_; }
  uint64_t stateBytes() const { return stateBytes_; }
  /// Takes one of the copy's results. A late one comes from the state.
  llvm::Value *loadResult(llvm::Value *result) const;

private:
  void cutIntoParts(NestCopy &copy, Parts &parts, llvm::BasicBlock *exit);
  void readConstantsFromState(const NestCopy &copy);
  void takeLocalArrays(const NestCopy &copy, llvm::IRBuilder<> &entry, llvm::BasicBlock &exit);
  void passInputs(llvm::IRBuilder<> &entry);
  uint64_t allocate(uint64_t bytes);
  /// Returns where in the state the caller has put the value.
  uint64_t pass(llvm::Value *value);
  llvm::Value *slotAt(llvm::IRBuilder<> &builder, uint64_t offset) const;

  llvm::IRBuilder<> &caller_;
  const llvm::Function &origin_;
  llvm::Function *body_;
  llvm::AllocaInst *state_;
  uint64_t stateBytes_ = 0;
  llvm::SmallDenseMap<const llvm::Value *, uint64_t, 2> resultOffsets_;
};

} // namespace pagehint
