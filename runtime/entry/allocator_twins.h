#pragma once

namespace pagehint {

/// The twin of malloc, free, new or delete. Null for any other function, and for an allocator that
/// is not the runtime's, which could look at anything.
const void *allocatorTwinOf(const void *entry);

} // namespace pagehint
