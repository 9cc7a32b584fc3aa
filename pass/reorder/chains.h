// Works out where nests may be waiting to run, across the functions of a module.
//
// While nests wait, each instruction is pure, a check that announces its bytes, another nest, or a
// barrier at which all run. That assumes that each byte has one address, and that nothing else
// looks at it. The runtime sees to both: it never defers a write to memory that has another name.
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

} // namespace pagehint
