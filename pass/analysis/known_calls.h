// The calls that waiting nests may pass.
#pragma once

#include <llvm/IR/InstrTypes.h>
#include <optional>
#include <string>

namespace llvm {
class TargetLibraryInfo;
} // namespace llvm

namespace pagehint {

/// What pagehint_before_call must be told of a call to a clock, to output or to MPI.
std::optional<std::string> rolesOf(const llvm::Instruction &instruction);

/// Whether the function is the compiler's or the system's, and so never recompiled.
bool isOfLibrary(const llvm::Function &function, const llvm::TargetLibraryInfo &library);

/// The runtime has twins of malloc, free, new and delete.
bool isOfAllocator(const llvm::Value &callee);

/// Whether it calls a function that may turn out to have a twin.
bool isFarCall(const llvm::Instruction &instruction, const llvm::TargetLibraryInfo &library);

/// Whether such a call also looks like a part of a time step. It then returns nothing that is used,
/// or only a status or a norm.
bool mayBeStep(const llvm::Instruction &instruction, const llvm::TargetLibraryInfo &library);

/// Whether a pointer is null, or leads to what nothing can write.
bool isConstantData(const llvm::Value &pointer);

} // namespace pagehint
