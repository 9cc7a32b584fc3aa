#pragma once

namespace pagehint {

/// The twin of the function that a call of this address would reach, or null.
const void *twinOf(const void *function);

} // namespace pagehint
