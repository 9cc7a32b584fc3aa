#pragma once

#include <llvm/ADT/ArrayRef.h>
#include <llvm/IR/InstrTypes.h>

namespace pagehint {

/// Lets nests wait while `calls` enter and leave the function. If it has other callers, its code
/// moves to a new function, and they get one that calls that and then runs all nests.
void letNestsCross(llvm::Function &function, llvm::ArrayRef<llvm::CallBase *> calls);

} // namespace pagehint
