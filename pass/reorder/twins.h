// A function in another file may be entered and left while nests wait, if it says so. It does that
// with a prefix, which leads to its twin. A caller asks the runtime for the twin of the very
// address that it would call, so neither the linker's choice of a definition nor a pointer can
// mislead it.
//
// The twin of a solver's function is its own code, behind a wrapper that runs all nests. A short
// function without nests may be called millions of times. It stays as it is, and its twin is a
// copy.
#pragma once

#include "reorder/chains.h"

namespace pagehint {

/// Chooses the functions that get twins, and adds the copies to `nests`.
Twins makeTwins(NestsByFunction &nests, llvm::FunctionAnalysisManager &analyses);

void givePrefix(llvm::Function &function, llvm::Function &twin);

/// For a copy that has its checks.
void finishCopy(llvm::Function &copy);

/// Has the call go to a twin where the runtime finds one.
void callTwinIfAny(llvm::CallBase &call);

} // namespace pagehint
