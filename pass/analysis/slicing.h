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

/// Whether an address comes from a counter in memory that the loop then updates, as in
/// out[end[bucket]++].
bool isCursor(llvm::Value *pointer, const llvm::Loop &loop);

} // namespace pagehint
