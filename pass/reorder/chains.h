// Works out where nests may be waiting to run, across the functions of a module.
#pragma once

#include "reorder/nest.h"

#include <llvm/ADT/MapVector.h>
#include <llvm/ADT/SetVector.h>

namespace pagehint {

/// The functions that may be instrumented, each with its nests.
using NestsByFunction = llvm::MapVector<llvm::Function *, std::vector<Nest>>;

/// What lets nests wait for as long as another might join them.
struct Chains {
  struct Link {
    const Nest *nest;
    bool isLast;
  };

  llvm::SmallVector<Link> links;
  /// Accesses, and the ends of local variables' lives, at which nests may be waiting.
  llvm::SmallVector<llvm::Instruction *> checks;
  /// All nests must have run before these.
  llvm::SmallVector<llvm::Instruction *> barriers;
  /// The functions that may be entered or left while nests wait, and the calls that allow for it.
  llvm::MapVector<llvm::Function *, llvm::SmallVector<llvm::CallBase *, 2>> crossed;
};

Chains findChains(const NestsByFunction &nests, llvm::FunctionAnalysisManager &analyses);

/// Whether it calls MOVE_ALLOC, with which Fortran swaps arrays.
bool movesAllocation(const llvm::Instruction &instruction);

} // namespace pagehint
