#pragma once

#include "analysis/footprint.h"
#include "analysis/plan.h"

namespace pagehint {

/// Finds what must run to compute `pointers` for the iterations to come. `home` is the innermost
/// loop that uses them: `loop`, or a child of it.
///
/// Null unless it is certain that this performs only loads and divisions that the program will
/// perform too, with the same operands.
std::optional<Slice> sliceFor(llvm::ArrayRef<llvm::Value *> pointers, const llvm::Loop &loop,
                              const llvm::Loop &home, Footprints &footprints,
                              const Context &context);

/// Whether an address comes from a position in memory that the loop updates and comes back to, as
/// in out[end[bucket]++].
bool isCursor(llvm::Value *pointer, const llvm::Loop &loop, llvm::ScalarEvolution &evolution);

} // namespace pagehint
