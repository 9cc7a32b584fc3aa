#pragma once

#include "support/interval.h"

namespace pagehint {

/// Whether the compiler's proofs hold now. They do not cover what a signal handler reads.
bool mayDiscardOnProof();

/// For PAGEHINT_DISCARD=poison.
void poisonScratch(AddressRange range);

/// For an allocation in an arena, which stays mapped when it is freed: takes away its marks, and
/// has a large one dropped unwritten.
void discardBeforeReuse(void *pointer);

} // namespace pagehint
