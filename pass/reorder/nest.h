#pragma once

#include "analysis/context.h"

namespace pagehint {

/// Code that can be deferred as a whole.
struct Nest {
  enum class Kind : uint8_t {
    Loop,
    ParallelLoop, ///< The call that starts an OpenMP `parallel for`.
    Statement,    ///< A store to an array with what computes its value, as in a point source.
    BulkCall,     ///< memset, memcpy or memmove.
    Assignment,   ///< Of one array to another, by flang's library.
  };

  /// Where control goes afterwards.
  llvm::Instruction *next() const { return exit != nullptr ? &exit->front() : last->getNextNode(); }

  Kind kind;
  /// For a loop, both are the branch that enters it.
  llvm::Instruction *first = nullptr;
  llvm::Instruction *last = nullptr;
  llvm::Loop *loop = nullptr;
  llvm::BasicBlock *exit = nullptr;
  /// Otherwise it only ever joins a chain that others make worthwhile.
  bool mayBeLarge = false;
  bool hasResults = false;
  /// It is then worth an offer even with no other nest near it.
  bool mayBeTiled = false;
};

/// Why a loop is not deferred.
enum class Hindrance : uint8_t {
  Call,
  Synchronization,
  EarlyExit,
  CannotDuplicate,
  Irregular,
  FlexibleRounding,
  ParallelRegion,
  Alone,
};

/// A function that offers a nest to the runtime. It takes the inputs and whether the nest is the
/// last, and returns whether the nest was deferred, followed by its results.
struct Offer {
  llvm::Function *function = nullptr;
  llvm::SmallVector<llvm::Value *> inputs;
  bool mayTile = false;
};

} // namespace pagehint
