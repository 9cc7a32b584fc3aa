// A kernel may keep coefficients or a few values of each cell in a small array on the stack. Each
// nest that used it would wait for the last, and the function could not return before they had run.
// So a deferred nest gets an array of its own, where that does the same.
#pragma once

#include "analysis/context.h"

#include <llvm/IR/Instructions.h>

namespace pagehint {

struct LocalArray {
  enum class Life : uint8_t {
    Iteration, ///< It starts anew in each.
    ReadOnly,  ///< The nest is given a copy.
    Nest,      ///< The same, and the nest is the last to use it.
  };

  llvm::AllocaInst *variable;
  uint64_t bytes;
  Life life;
};

/// Takes a loop, and all the code of its nest.
llvm::SmallVector<LocalArray, 0> findLocalArrays(const llvm::Loop &loop,
                                                 llvm::ArrayRef<llvm::Instruction *> code,
                                                 const Context &context);

} // namespace pagehint
