// The parts of an OpenMP region, as the calls of its library mark them off.
#pragma once

#include "analysis/effects.h"
#include "analysis/refusal.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/IR/Instructions.h>

namespace pagehint {

/// __kmpc_fork_call takes a location, a count and the region's function, and then what that
/// function takes after the thread's two ids.
inline constexpr unsigned RegionOperand = 2;
inline constexpr unsigned IdParameters = 2;

/// The operands of __kmpc_for_static_init.
inline constexpr unsigned ScheduleOperand = 2;
inline constexpr unsigned FirstResultOperand = 3;

/// A loop that the threads share, or code that only one of them runs.
struct Construct {
  /// Null unless control enters only through `begin`, and leaves only through one call.
  static std::optional<Construct> from(llvm::CallInst &begin);

  bool isShared() const;

  /// With the calls that begin and end it.
  llvm::SmallSetVector<llvm::Instruction *, 16> code;
  llvm::CallInst *begin = nullptr;
  llvm::CallInst *end = nullptr;
};

llvm::SmallVector<llvm::CallInst *, 2> callsOf(KnownCall kind, llvm::Function &function);

/// Whether it begins or ends a construct, or is a barrier. Each takes a location and a thread's id.
bool needsTeam(const llvm::Instruction &instruction);

bool isRegion(const llvm::Function &function);

/// The function that a fork has each thread run, if a copy of it could be called in the same way.
OrRefusal<llvm::Function *> regionOf(const llvm::CallInst &fork);

} // namespace pagehint
