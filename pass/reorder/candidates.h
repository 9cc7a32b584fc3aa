// Finds the nests that might be deferred, by tests that are cheap enough for every function.
#pragma once

#include "reorder/nest.h"

namespace pagehint {

/// Whether checks and calls can be added to the function, whatever it computes.
bool mayInstrument(const llvm::Function &function);

/// Takes loops in canonical form. It may move loads down to the store that they feed.
std::vector<Nest> findNests(const Context &context);

std::optional<Hindrance> hindranceOf(const llvm::Loop &loop);

/// Whether the instruction neither touches memory nor has any other effect.
bool isPure(const llvm::Instruction &instruction);

/// Whether it calls a function such as sin or exp.
bool onlySetsErrno(const llvm::Instruction &instruction, const llvm::TargetLibraryInfo &library);

bool calls(const llvm::Instruction &instruction, llvm::StringRef name);

} // namespace pagehint
