// Finds the nests that might be deferred, by tests that are cheap enough for every function.
#pragma once

#include "analysis/description.h"
#include "reorder/reorder_remarks.h"

namespace pagehint {

/// Whether checks and calls can be added to the function, whatever it computes.
bool mayInstrument(const llvm::Function &function);

/// Takes loops in canonical form. It may give one an exit of its own, and move loads down to the
/// store that they feed.
std::vector<Nest> findNests(const Context &context, ReorderRemarks &remarks);

/// Only the calls that are nests, such as those of memcpy.
std::vector<Nest> findCallNests(const Context &context);

/// The loop with any family, if a copy of that could run later.
OrRefusal<Nest> nestAround(llvm::Loop &loop, const Family *family, const Description &description);

/// Why a copy of the loop itself could not. With a `library`, it may call functions that set errno,
/// and have local arrays.
std::optional<Refusal> hindranceOf(const llvm::Loop &loop,
                                   const llvm::TargetLibraryInfo *library = nullptr);

} // namespace pagehint
