/* The pagehint C API: the hints that the compiler inserts, also usable by hand, discardable
 * pages, policies and the residency of files. pagehint.f90 is the same for Fortran.
 *
 * A hint never changes a result. Any address and length may be passed, mapped or not. Every call is
 * safe from any thread, and does nothing while the program's data fits in memory.
 *
 * A range is an address and a signed length. A positive length names [address, address + length),
 * visited upwards. A negative length names [address + length, address), visited downwards. */
#ifndef PAGEHINT_PAGEHINT_H
#define PAGEHINT_PAGEHINT_H

#include <stddef.h>
#include <stdint.h>

#define PAGEHINT_API __attribute__((visibility("default")))

/* Opt a function, or the loop that follows and those inside it, out of the compiler's hints. The
 * second borrows a pragma that affects no processor that pagehint runs on. */
#define PAGEHINT_SKIP_ANNOTATION "pagehint_skip"
#define PAGEHINT_SKIP_INTERVAL 28776
#ifdef __clang__
#define PAGEHINT_SKIP_FUNCTION __attribute__((annotate(PAGEHINT_SKIP_ANNOTATION)))
#define PAGEHINT_SKIP_LOOP                                                                         \
  _Pragma("clang loop pipeline_initiation_interval(PAGEHINT_SKIP_INTERVAL)")
#else
#define PAGEHINT_SKIP_FUNCTION
#define PAGEHINT_SKIP_LOOP
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Names one array reference, so that the runtime can follow it from hint to hint. Any value that
 * no other reference uses will do. The compiler uses addresses, which leaves small numbers free. */
typedef uintptr_t pagehint_tag; /* NOLINT(modernize-use-using) */

/* A tag for hints that stand alone. Their releases do not lag. */
#define PAGEHINT_NO_TAG ((pagehint_tag)0)

/* The program will write the range. */
#define PAGEHINT_WRITE 0x1U

/* The range is all that remains of a sweep, and later hints with the same tag report progress. The
 * runtime fetches only as far ahead as it needs to. Without this flag it fetches the whole range,
 * as far as the budget allows. */
#define PAGEHINT_SWEEP 0x2U

/* Says that the program is about to use a range. Cancels any pending release of it. */
PAGEHINT_API void pagehint_prefetch_block(const void *address, ptrdiff_t length, unsigned flags,
                                          pagehint_tag tag);

/* Says that the program has finished with a range for now. Its contents are kept.
 *
 * Priority 0 means that no reuse is expected, and the memory is given up at once. Other ranges are
 * kept until memory runs short, and a higher priority is kept longer. A release takes effect when
 * the same tag next releases something else, so the block in use is never the one to go. */
PAGEHINT_API void pagehint_release_block(const void *address, ptrdiff_t length, unsigned priority,
                                         pagehint_tag tag);

/* Both hints in one call, for the steady state of a loop. */
PAGEHINT_API void pagehint_prefetch_release_block(const void *prefetch_address,
                                                  ptrdiff_t prefetch_length, unsigned flags,
                                                  const void *release_address,
                                                  ptrdiff_t release_length, unsigned priority,
                                                  pagehint_tag tag);

/* Says that the contents of a range no longer matter. Its pages are then neither written to disk
 * nor read from it, and they are the first to go when memory is short. Until it is marked as
 * needed, each may turn to zeros at any moment, even after a store.
 *
 * A page that is partly outside the range is kept, and so is any of a file that the program mapped.
 * Freeing, reallocating or unmapping memory takes its marks away. */
PAGEHINT_API void pagehint_mark_discardable(void *address, ptrdiff_t length);

/* Takes the mark from every page that overlaps a range. Each holds zeros or what it held before.
 * Once this returns, no store to the range is lost. */
PAGEHINT_API void pagehint_mark_needed(void *address, ptrdiff_t length);

/* Gives up the memory of all discardable pages before it returns. They stay discardable. */
PAGEHINT_API void pagehint_flush_discardable(void);

/* Gives a range its own replacement policy, for the pages that no hint releases: a name such as
 * "mru", or a file from `pagehint compile-policy`. NULL, "" or "kernel" gives the range back to the
 * process's policy, as do freeing, reallocating and unmapping it. It is not for signal handlers.
 *
 * Returns 0, or -1 after a message that says why there is no such policy. */
PAGEHINT_API int pagehint_set_policy(const void *address, ptrdiff_t length, const char *policy);

/* Estimates how many bytes of a range of a file are in the page cache, and leaves the cache as it
 * was. The file must be open for reading. A length of 0 means all the rest of it.
 *
 * Returns -1 and sets errno if it is no regular file, or cannot be mapped. */
PAGEHINT_API int64_t pagehint_resident_bytes(int descriptor, int64_t offset, int64_t length);

#ifdef __cplusplus
}
#endif

#endif
