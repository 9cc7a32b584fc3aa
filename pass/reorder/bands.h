// Lets a loop run a range of its iterations at a time. That serves both for the outermost loop of a
// deferred nest, and for the inner loop of a tile.
//
// The code before the loop runs for each band, since it sets the loop up, but it writes only for
// the first. The code after the loop runs only for the last. What the loop carries from one
// iteration to the next, such as a sum, is kept in memory between bands.
#pragma once

#include "reorder/statements.h"
#include "transform/expander.h"

namespace pagehint {

class Bands {
public:
  /// `around` is all that runs once for each run of the loop, starting with its first block.
  static std::optional<Bands> of(llvm::Loop &loop, llvm::ArrayRef<llvm::BasicBlock *> around,
                                 const Context &context);

  const llvm::Loop &loop() const { return *loop_; }
  /// Unless there are any, each band can run by itself.
  llvm::ArrayRef<llvm::PHINode *> carried() const { return carried_; }
  uint64_t carriedBytes() const;

  bool comesBefore(const llvm::Instruction &instruction) const {
    return before_.contains(instruction.getParent());
  }
  bool writesBefore() const { return !firstOnly_.empty(); }
  /// Whether a read is made for each band, and its value matters in all.
  bool isRepeated(const llvm::Instruction &read) const;

  /// Computes counts and steps, while scalar evolution still knows them.
  void prepare(Iterations &iterations, llvm::ScalarEvolution &evolution);

  /// Gives the loop a new latch, which any of its blocks can skip to. It must carry only counters.
  llvm::BasicBlock *addShortcut(llvm::LoopInfo &loops) const;

  /// Each makes its value where the builder is.
  struct Band {
    llvm::function_ref<llvm::Value *(llvm::IRBuilder<> &)> first, count, carriedPlace;
  };
  /// Control goes to `skip` when nothing more is to run for a band. Keeps only `loops` up to date.
  void apply(Band band, llvm::BasicBlock *skip, llvm::LoopInfo &loops) const;

private:
  struct Counter {
    llvm::PHINode *phi;
    const llvm::SCEV *step;
    llvm::Value *stepValue;
  };

  bool mattersInLaterBands(const llvm::Instruction &value,
                           llvm::SmallPtrSetImpl<const llvm::Value *> &seen) const;
  void skipBypasses(Band band, llvm::BasicBlock *skip, llvm::LoopInfo &loops) const;
  void keepCarried(Band band, llvm::Value *first, llvm::IRBuilder<> &save,
                   llvm::LoopInfo &loops) const;

  llvm::Loop *loop_ = nullptr;
  const llvm::SCEV *backedges_ = nullptr;
  llvm::Value *backedgesValue_ = nullptr;
  llvm::SmallVector<Counter, 2> counters_;
  llvm::SmallVector<llvm::PHINode *, 2> carried_;
  llvm::SmallSetVector<const llvm::BasicBlock *, 8> before_;
  /// The branches that go round the loop, and which of their successors do.
  llvm::SmallVector<std::pair<llvm::Instruction *, unsigned>, 2> bypasses_;
  Statements firstOnly_;
};

/// Values in a state or between tiles are aligned no further.
inline constexpr uint64_t SlotAlignment = 8;

} // namespace pagehint
