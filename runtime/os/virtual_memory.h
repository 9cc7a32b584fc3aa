#pragma once

#include "support/interval.h"

#include <optional>
#include <sys/types.h>

namespace pagehint::os {

size_t pageBytes();

/// Widens a range to this machine's pages.
AddressRange wholePages(AddressRange range);

// The system calls themselves: the C library's names for them lead back into this runtime.
void *mmap(void *address, size_t length, int protection, int flags, int descriptor, off_t offset);
int munmap(void *address, size_t length);
int madvise(void *address, size_t length, int advice);
void *mremap(void *address, size_t length, size_t newLength, int flags, void *newAddress);

/// Maps ordinary memory, anywhere.
void *mapOrdinary(size_t bytes);

/// Replaces whatever is mapped in the range with ordinary, zeroed memory.
bool replaceWithOrdinary(AddressRange range);

void unmap(AddressRange range);

/// Maps one ordinary page, followed by `bytes` of inaccessible address space that start on a
/// multiple of `alignment`. Returns that start.
std::optional<uintptr_t> reserveWithLeadIn(size_t bytes, size_t alignment);

/// Replaces whatever is mapped in the range with ordinary memory that holds the same.
bool makeOrdinary(AddressRange range);

void protect(AddressRange range, int protection);

/// Maps the zero page over the untouched parts of a range, so that reading it takes no faults.
void prefaultForReading(AddressRange range);

/// Makes a fault read a whole huge page into one folio. Returns false where it cannot.
bool adviseHugePages(AddressRange range);

void adviseSmallPages(AddressRange range);

/// Makes a fault read no more than its own folio.
void adviseExactReads(AddressRange range);

/// Gives read-ahead back to the kernel.
void adviseNormalReads(AddressRange range);

} // namespace pagehint::os
