// Large arrays on a thread's stack. They stay at their addresses, so that longjmp, exceptions and
// the stack's limit all mean what they did, and the stack is paged under them.
#pragma once

#include "memory/address_space.h"

namespace pagehint {

/// `added` is new to the table. No other thread can know of `newFrame` yet.
void recordStack(AddressSpace &space, AddressRange added, AddressRange newFrame);

/// Makes a stack ordinary memory again, with no contents.
void forgetStack(AddressSpace &space, AddressRange range);

/// For a child, where the C library reuses the stacks of the threads that are gone.
void forgetOrdinaryStacks(AddressSpace &space);

} // namespace pagehint
