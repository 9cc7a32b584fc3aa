#pragma once

namespace pagehint {

/// The function that a call of this address would reach, past any stub of the linker's.
const void *entryOf(const void *function);

/// The twin of a recompiled function, or null.
const void *twinOf(const void *function);

} // namespace pagehint
