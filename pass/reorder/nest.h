#pragma once

#include "analysis/context.h"
#include "analysis/refusal.h"
#include "reorder/local_arrays.h"

namespace pagehint {

/// Code that can be deferred as a whole.
struct Nest {
  enum class Kind : uint8_t {
    Loop,         ///< With the rest of its family.
    ParallelLoop, ///< The call that starts an OpenMP `parallel for`.
    Statement,    ///< A store to an array with what computes its value, as in a point source.
    BulkCall,     ///< memset, memcpy or memmove.
    Assignment,   ///< Of one array to another, by flang's library.
  };

  /// Where control goes afterwards.
  llvm::Instruction *next() const {
    return last != nullptr ? last->getNextNode() : &*exit->getFirstNonPHIIt();
  }
  llvm::SmallVector<llvm::Instruction *, 0> instructions() const;
  /// Those of them that later code uses.
  llvm::SmallVector<llvm::Instruction *, 2> results() const;
  /// The results that an offer cannot have without running the nest. It can have the last value of
  /// a counter, and sizes and pointers that are merely loaded again, as after a call of pow.
  llvm::SmallVector<llvm::Instruction *, 2> computedResults(llvm::ScalarEvolution &evolution) const;
  /// Whether two loops have claimed the same code.
  bool overlaps(const Nest &other) const;

  Kind kind;
  /// A loop starts with the branch that leads into its blocks. It ends with the phis of its exit,
  /// which nothing else leads to, and with any straight code there up to `last`.
  llvm::Instruction *first = nullptr;
  llvm::Instruction *last = nullptr;
  llvm::Loop *loop = nullptr;
  llvm::SmallVector<llvm::BasicBlock *, 0> blocks;
  llvm::BasicBlock *exit = nullptr;
  /// The blocks that choose between a main loop and its remainders.
  llvm::SmallVector<const llvm::BasicBlock *, 0> choosers;
  llvm::SmallVector<LocalArray, 0> localArrays;
  /// Otherwise it only ever joins a chain that others make worthwhile.
  bool mayBeLarge = false;
  size_t computedResultCount = 0;
  /// It is then worth an offer even with no other nest near it.
  bool mayBeTiled = false;
};

/// A function that offers a nest to the runtime. It takes the inputs and the nest's traits,
/// and returns whether the nest was deferred, followed by its results.
struct Offer {
  llvm::Function *function = nullptr;
  llvm::SmallVector<llvm::Value *> inputs;
  bool mayTile = false;
  /// It never defers the nest, but lets others go on waiting.
  bool runsAtOnce = false;
};

} // namespace pagehint
