#pragma once

#include "support/interval.h"

namespace pagehint {

/// The compiler's proofs take it that a loop runs to its end unseen. A signal handler or another
/// thread could look at it half done, or end it early. With neither, nothing can add one either
/// until the loop is over, and only then does this return true.
bool mayDiscardOnProof();

/// For PAGEHINT_DISCARD=poison.
void poisonScratch(AddressRange range);

/// For an allocation in an arena, which stays mapped when it is freed: takes away its marks, and
/// has a large one dropped unwritten.
void discardBeforeReuse(void *pointer);

/// Drops whole huge pages of a block that the program has freed.
void discardFreed(AddressRange range);

} // namespace pagehint
