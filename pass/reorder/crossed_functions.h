#pragma once

#include <llvm/ADT/ArrayRef.h>
#include <llvm/IR/InstrTypes.h>

namespace pagehint {

/// Lets nests wait while `calls` enter and leave the function. If it has other callers, or with
/// `keepsEntry`, its code moves to a new function, and it becomes one that calls that and then runs
/// all nests. Returns the one that has the code.
llvm::Function &letNestsCross(llvm::Function &function, llvm::ArrayRef<llvm::CallBase *> calls,
                              bool keepsEntry);

/// For a call that nests may cross.
void dropPromises(llvm::CallBase &call);

} // namespace pagehint
