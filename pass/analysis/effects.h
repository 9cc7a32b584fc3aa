// What instructions and known calls do to memory.
#pragma once

#include <llvm/ADT/SmallVector.h>
#include <llvm/IR/Instruction.h>

namespace llvm {
class TargetLibraryInfo;
} // namespace llvm

namespace pagehint {

/// What an instruction reads or writes through one of its operands.
struct Side {
  /// A gather or a scatter has a vector of pointers.
  llvm::Value *pointer;
  /// What each pointer leads to. A memset, memcpy or memmove has a length instead.
  llvm::Type *type = nullptr;
  llvm::Value *length = nullptr;
  bool isWrite = false;
  bool isMasked = false;
};

/// Those of a load, a store, their masked forms, a memset, memcpy or memmove, the written one
/// first.
llvm::SmallVector<Side, 2> sidesOf(const llvm::Instruction &instruction);

/// An instruction with sides of a fixed size in ordinary memory, neither volatile nor atomic.
bool isPlainAccess(const llvm::Instruction &instruction);

/// Whether the instruction neither touches memory nor has any other effect.
bool isPure(const llvm::Instruction &instruction);

/// Whether it calls a function such as sin or exp.
bool onlySetsErrno(const llvm::Instruction &instruction, const llvm::TargetLibraryInfo &library);

/// The functions of OpenMP's and flang's libraries whose effects are known.
enum class KnownCall : uint8_t {
  None,
  Assignment,     ///< Copies one array descriptor's data to another's.
  MoveAllocation, ///< Writes two descriptors, and frees any array that the first has.
  ThreadNumber,
  TeamQuery, ///< The program asks for its thread's number, or for how many there are.
  Fork,
  ForkClause, ///< Applies to the next fork.
  BeginShare, ///< Stores the bounds of this thread's share of a loop.
  EndShare,
  BeginChunks, ///< The loop is handed out on request instead.
  NextChunk,
  EndChunks,
  BeginSingle, ///< Returns whether this thread is the one, for `single` or `master`.
  EndSingle,
  Barrier,
};

KnownCall knownCallOf(const llvm::Instruction &instruction);

} // namespace pagehint
