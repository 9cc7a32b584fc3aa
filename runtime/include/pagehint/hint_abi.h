/* What compiled loops use beyond the hints in pagehint.h. The pass takes its types from here. */
#ifndef PAGEHINT_HINT_ABI_H
#define PAGEHINT_HINT_ABI_H

#include <pagehint/pagehint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Zero while paging is not in play. Otherwise a sweep from address A to address B is worth hinting
 * if (A ^ B) & pagehint_sweep_mask is not zero. Of many short sweeps that adjoin, that picks the
 * few which cross a boundary, and the runtime infers the long sweep from those. */
PAGEHINT_API extern uintptr_t pagehint_sweep_mask;

/* No sweep shorter than this is worth hinting by itself. */
#define PAGEHINT_MIN_SWEEP_BYTES 16384

/* Asks whether a loop should hint a reference that starts at `address`.
 *
 * `step` is how far the reference moves in one iteration, `window` the span that it touches in one
 * iteration, and `streams` the number of references that move in the loop.
 *
 * Returns the most iterations to run between hints. Returns 0 if one iteration's footprint is too
 * large for the budget or too sparse, in which case an inner loop should hint instead. */
PAGEHINT_API size_t pagehint_plan_sweep(const void *address, ptrdiff_t step, size_t window,
                                        unsigned streams, pagehint_tag tag);

/* memset and memmove as hinted sweeps. The move also uses `tag + 1`, for its source. */
PAGEHINT_API void pagehint_memset(void *destination, int value, size_t length, unsigned priority,
                                  pagehint_tag tag);
PAGEHINT_API void pagehint_memmove(void *destination, const void *source, size_t length,
                                   unsigned destination_priority, unsigned source_priority,
                                   pagehint_tag tag);

#ifdef __cplusplus
}
#endif

#endif
