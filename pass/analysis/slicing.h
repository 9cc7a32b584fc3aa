#pragma once

#include "analysis/description.h"
#include "analysis/plan.h"

namespace pagehint {

/// Finds what must run to compute the references' pointers for the loop's iterations to come.
///
/// Null unless it is certain that this performs only loads and divisions that the program will
/// perform too, with the same operands.
std::optional<Slice> sliceFor(llvm::ArrayRef<const Reference *> references, const llvm::Loop &loop,
                              Description &description);

/// Whether an address comes from a position in memory that the loop updates and comes back to, as
/// in out[end[bucket]++].
bool isCursor(llvm::Value *pointer, const llvm::Loop &loop, llvm::ScalarEvolution &evolution);

} // namespace pagehint
