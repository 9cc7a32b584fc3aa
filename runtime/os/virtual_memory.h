#pragma once

#include "support/interval.h"
#include "support/result.h"

#include <boost/core/noncopyable.hpp>
#include <optional>
#include <sys/mman.h>

namespace pagehint::os {

inline constexpr int ReadWrite = PROT_READ | PROT_WRITE;

size_t pageBytes();

/// Widens or narrows a range to this machine's pages.
AddressRange wholePages(AddressRange range);
AddressRange innerPages(AddressRange range);

// The system calls, whose usual names lead back into this runtime.
void *mmap(void *address, size_t length, int protection, int flags, int descriptor, off_t offset);
int munmap(void *address, size_t length);
int mprotect(void *address, size_t length, int protection);
int protectWithKey(void *address, size_t length, int protection, int key);
int madvise(void *address, size_t length, int advice);
int madviseForProgram(void *address, size_t length, int advice);
void *mremap(void *address, size_t length, size_t newLength, int flags, void *newAddress);
void *shmat(int segment, const void *address, int flags);

/// From now on, has what can unmap the program's memory go through the C library. MPI libraries
/// watch its functions, to know when memory that they have registered with a network card is gone.
void unmapThroughCLibrary();
/// Whether another library has rewritten or replaced those functions, or that is not yet known.
/// Only for x86-64.
bool areMappingCallsHooked();

/// MPI's hooks take locks and allocate. While this lives, the calling thread bypasses them.
class DirectSystemCalls : boost::noncopyable {
public:
  DirectSystemCalls();
  ~DirectSystemCalls();
};

/// Why scratch or addresses could not be mapped, from errno.
Error mappingError(int number);

/// Suggests addresses for the runtime's own use. They are far from where the kernel puts mappings,
/// since a program may count on a gap that it has made there.
void *ownAddresses(size_t bytes);
/// Maps ordinary memory for the runtime's own use. Null if it cannot.
void *mapOwn(size_t bytes);
void unmapOwn(void *memory, size_t bytes);
/// Replaces whatever is mapped in the range with ordinary, zeroed memory.
bool replaceWithOrdinary(AddressRange range, int moreFlags = 0);
bool unmap(AddressRange range);
bool advise(AddressRange range, int advice);

/// Maps inaccessible addresses that start `offset` above a multiple of `alignment`.
std::optional<AddressRange> reserve(size_t bytes, size_t alignment, size_t offset = 0);
/// The same, after one page of ordinary memory.
std::optional<AddressRange> reserveWithLeadIn(size_t bytes, size_t alignment);

bool hasAddressLimit();
/// False if `ulimit -v` leaves no room for so much more.
bool hasAddressesFor(size_t bytes);

/// Moves all or part of one mapping, over whatever is there.
bool moveMapping(AddressRange range, uintptr_t distance);
/// Maps over `target` the part of a file that follows the page `last`, which maps it privately.
bool mapWhatFollows(AddressRange last, AddressRange target);

/// How much of a readable mapping of a file lies before the file's end. 0 before Linux 5.14.
size_t bytesWithinFile(AddressRange range);
/// Copies the memory at `source`, or else zeros, into a shared mapping of any protection.
bool overwriteShared(AddressRange range, std::optional<uintptr_t> source);

bool protect(AddressRange range, int protection);

/// Whether a byte could be read without a fault.
bool isReadable(uintptr_t address);

bool isAllZeros(AddressRange range);

/// Maps a range's pages, so that reading it takes no faults. Returns false if it would raise
/// SIGBUS.
bool prefaultForReading(AddressRange range);
/// Whether the kernel takes MADV_POPULATE_READ.
bool canPopulate();

/// Makes a fault read a whole huge page into one folio. Returns false where it cannot.
bool adviseHugePages(AddressRange range);

/// Whether it does without the program's asking.
bool anonymousMemoryGetsHugePages();
/// Whether a file that has had 100 more faults that missed the cache than hit it gets only single
/// pages, despite that advice. No fault for writing counts as a hit, so it would never recover.
bool countsHugeMisses();

/// Whether ext4 writes the dirty pages of a range before it punches a hole there.
bool ext4WritesBeforePunching();

} // namespace pagehint::os
