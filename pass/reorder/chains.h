// Works out where nests may be waiting to run, across the functions of a module.
//
// While nests wait, each instruction is pure, a check that announces its bytes, another nest, a
// call to code that keeps these rules too, or a barrier at which all run. That assumes that each
// byte has one address, and that nothing else looks at it. The runtime sees to both: it never
// defers a write to memory that has another name, and it holds signals.
//
// An OpenMP barrier is a check too, after which other threads' nests may be waiting.
#pragma once

#include "reorder/nest.h"

#include <llvm/ADT/MapVector.h>
#include <llvm/ADT/SetVector.h>

namespace pagehint {

/// The functions that may be instrumented, each with its nests.
using NestsByFunction = llvm::MapVector<llvm::Function *, std::vector<Nest>>;

/// The code that unknown callers may enter while nests wait, each with the function whose twin it
/// is. That is the same function, unless the code is a copy.
using Twins = llvm::MapVector<llvm::Function *, llvm::Function *>;

/// What lets nests wait for as long as another might join them.
struct Chains {
  struct Link {
    const Nest *nest;
    unsigned traits;
  };

  llvm::SmallVector<Link> links;
  /// Accesses, known calls, and the ends of local variables' lives, at which nests may be waiting.
  llvm::SmallVector<llvm::Instruction *> checks;
  /// All nests must have run before these.
  llvm::SmallVector<llvm::Instruction *> barriers;
  /// These go to a twin if there is one, and are barriers otherwise.
  llvm::SmallVector<llvm::CallBase *> farCalls;
  /// The functions that may be entered or left while nests wait, and the calls that allow for it.
  llvm::MapVector<llvm::Function *, llvm::SmallVector<llvm::CallBase *, 2>> crossed;
};

Chains findChains(const NestsByFunction &nests, const Twins &twins,
                  llvm::FunctionAnalysisManager &analyses);

/// Whether the instruction need not be a barrier.
bool mayBePassed(const llvm::Instruction &instruction, const llvm::TargetLibraryInfo &library);

/// Whether nests can go on waiting after the function has returned.
bool mayOutliveFrame(const llvm::Function &function);

} // namespace pagehint
