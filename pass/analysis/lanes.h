// Scalar evolution knows nothing of vectors, such as the addresses of a gather down a column.
#pragma once

#include "analysis/context.h"

namespace pagehint {

/// A new instruction before `user`, unless the lane is a constant.
llvm::Value *extractLane(llvm::Value *vector, unsigned lane, llvm::Instruction &user);

/// One lane of a vector of integers or pointers. What cannot be followed is extracted by a new
/// instruction, which comes no later than `user`.
const llvm::SCEV *evolutionOfLane(llvm::Value *vector, unsigned lane, llvm::Instruction &user,
                                  const Context &context);

} // namespace pagehint
