// For an assumed-shape array, flang adds up the byte strides of the outer dimensions, and shifts
// the sum right to count elements. Scalar evolution cannot see through that shift.
#pragma once

#include "analysis/context.h"

namespace pagehint {

/// An address in terms of those sums.
struct Unshifted {
  /// It takes off the bits that each shift drops.
  const llvm::SCEV *exact;
  /// It takes them to be zero, as they are in every array.
  const llvm::SCEV *usual;
};

Unshifted unshifted(const llvm::SCEV *address, const Context &context);

} // namespace pagehint
