/* Stands in for the runtime, so that tests of the pass can see each hint.
 *
 *   STRIP=n   iterations between hints; unset, paging is not in play
 *   WINDOW=n  the largest window to accept
 *   BUDGET=n  the largest footprint that fits, and raises a priority by 100
 *   TRACE=1   print each hint, with addresses as offsets into recordedArray
 *   DISCARDS=1  the same for the calls that discard
 */
#include <pagehint/hint_abi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

uintptr_t pagehint_paging_mask;
const char *recordedArray;
/* If a test sets this, it is told of each prefetch. */
void (*recordPrefetch)(const void *address, ptrdiff_t length);

static size_t strip;
static size_t largestWindow;
static size_t budget;
static int traces;
static int tracesDiscards;
static size_t hints;

static size_t setting(const char *name, size_t otherwise) {
  const char *text = getenv(name);
  return text != NULL ? strtoull(text, NULL, 10) : otherwise;
}

__attribute__((constructor)) static void start(void) {
  strip = setting("STRIP", 0);
  largestWindow = setting("WINDOW", SIZE_MAX);
  budget = setting("BUDGET", 0);
  traces = setting("TRACE", 0) != 0;
  tracesDiscards = setting("DISCARDS", 0) != 0;
  pagehint_paging_mask = strip > 0 ? UINTPTR_MAX : 0;
}

__attribute__((destructor)) static void finish(void) { fprintf(stderr, "hints: %zu\n", hints); }

static ptrdiff_t offsetOf(const void *address) {
  return (ptrdiff_t)((uintptr_t)address - (uintptr_t)recordedArray);
}

size_t pagehint_plan_sweep(const void *address, ptrdiff_t step, size_t window, size_t spacing,
                           unsigned streams, pagehint_tag tag) {
  (void)address, (void)streams, (void)tag;
  if (step == 0)
    return SIZE_MAX;
  if (traces)
    printf("plan step %td window %zu\n", step, window);
  if (traces && spacing != 0 && setting("SPACING", 0) != 0)
    printf("spacing %zu\n", spacing);
  return window <= largestWindow ? strip : 0;
}

void pagehint_prefetch_block(const void *address, ptrdiff_t length, unsigned flags,
                             pagehint_tag tag) {
  (void)tag;
  hints += length != 0;
  if (recordPrefetch != NULL)
    recordPrefetch(address, length);
  if (traces && length != 0)
    printf("prefetch %td %+td %s\n", offsetOf(address), length,
           (flags & PAGEHINT_WRITE) != 0 ? "write" : "read");
}

void pagehint_release_block(const void *address, ptrdiff_t length, unsigned priority,
                            pagehint_tag tag) {
  (void)tag;
  hints += length != 0;
  if (traces && length != 0)
    printf("release %td %+td priority %u\n", offsetOf(address), length, priority);
}

void pagehint_prefetch_release_block(const void *prefetch_address, ptrdiff_t prefetch_length,
                                     unsigned flags, const void *release_address,
                                     ptrdiff_t release_length, unsigned priority,
                                     pagehint_tag tag) {
  pagehint_prefetch_block(prefetch_address, prefetch_length, flags, tag);
  pagehint_release_block(release_address, release_length, priority, tag);
}

unsigned pagehint_plan_reuse(unsigned priority, unsigned depth, size_t footprint) {
  if (traces)
    printf("reuse at depth %u footprint %zu\n", depth, footprint);
  return footprint <= budget ? priority + 100 : priority;
}

size_t pagehint_plan_indirect(const void *array, pagehint_tag tag) {
  (void)array, (void)tag;
  return strip;
}

int pagehint_prefetch_indirect(const void *address, unsigned flags, pagehint_tag tag) {
  (void)tag;
  hints++;
  if (recordPrefetch != NULL)
    recordPrefetch(address, 1);
  if (traces)
    printf("%s %td\n", (flags & PAGEHINT_SWEEP) != 0 ? "cursor" : "indirect", offsetOf(address));
  return 1;
}

void pagehint_overwrite(const size_t *accesses) {
  if (!tracesDiscards)
    return;
  printf("overwrite");
  const size_t *words = accesses + 1;
  for (size_t left = *accesses; left > 0; left--, words += 5 + 2 * words[4]) {
    if (words[2] == 0)
      continue;
    printf(", %s %td size %td", words[0] == PAGEHINT_ACCESS_WRITE ? "write" : "read",
           (ptrdiff_t)(words[1] - (uintptr_t)recordedArray), (ptrdiff_t)words[2]);
    for (size_t loop = 0; loop < words[4]; loop++)
      printf(" %+td x %zu", (ptrdiff_t)words[5 + 2 * loop], words[6 + 2 * loop]);
  }
  printf("\n");
}

void pagehint_last_read(void *start, ptrdiff_t before, ptrdiff_t after) {
  if (tracesDiscards)
    printf("last read %td from %td to %td\n", offsetOf(start), before, after);
}

/* Nothing is deferred, so that every nest gives its hints. */
size_t pagehint_deferring_threads;

int pagehint_defer_nest(pagehint_nest_body *body, void *state, size_t state_bytes,
                        size_t iterations, const size_t *accesses, unsigned threads,
                        unsigned traits) {
  (void)body, (void)state, (void)state_bytes, (void)iterations, (void)accesses, (void)threads,
      (void)traits;
  return 0;
}

int pagehint_may_offer_parallel_loop(void) { return 0; }
int pagehint_follow_rows(const void *table, const size_t *accesses, struct pagehint_rows *rows) {
  (void)table, (void)accesses, (void)rows;
  return 0;
}
int pagehint_is_readable(const void *address, size_t bytes) { return address != NULL && bytes > 0; }

int pagehint_tile_nest(pagehint_nest_body *body, void *state, size_t iterations,
                       const size_t *accesses, unsigned threads, size_t carried_bytes) {
  (void)body, (void)state, (void)iterations, (void)accesses, (void)threads, (void)carried_bytes;
  return 0;
}

int pagehint_defer_memset(void *destination, int value, size_t length, int discards,
                          unsigned traits) {
  (void)destination, (void)value, (void)length, (void)discards, (void)traits;
  return 0;
}

int pagehint_defer_memmove(void *destination, const void *source, size_t length, int discards,
                           unsigned traits) {
  (void)destination, (void)source, (void)length, (void)discards, (void)traits;
  return 0;
}

void pagehint_before_access(const void *address, size_t bytes, int writes) {
  (void)address, (void)bytes, (void)writes;
}

void pagehint_run_deferred(void) {}

const void *pagehint_twin_of(const void *function) {
  (void)function;
  return NULL;
}

void pagehint_before_call(const char *roles, const uintptr_t *arguments) {
  (void)roles, (void)arguments;
}

struct pagehint_scatter *pagehint_begin_scatter(void *const *arrays, size_t count,
                                                size_t iterations) {
  (void)arrays, (void)count, (void)iterations;
  return NULL;
}

void pagehint_scatter_store(struct pagehint_scatter *scatter, void *address, uint64_t value,
                            size_t bytes) {
  (void)scatter, (void)address, (void)value, (void)bytes;
  abort();
}

void pagehint_scatter_access(struct pagehint_scatter *scatter, const void *address, size_t bytes) {
  (void)scatter, (void)address, (void)bytes;
  abort();
}

void pagehint_end_scatter(struct pagehint_scatter *scatter) {
  (void)scatter;
  abort();
}

void pagehint_stack_grown(size_t bytes) { (void)bytes; }

void pagehint_mark_needed(void *address, ptrdiff_t length) {
  if (tracesDiscards && length != 0)
    printf("needed %td %+td\n", offsetOf(address), length);
}

void pagehint_memset(void *destination, int value, size_t length, unsigned priority,
                     pagehint_tag tag) {
  (void)tag;
  hints++;
  if (traces)
    printf("memset %td %zu priority %u\n", offsetOf(destination), length, priority);
  if (recordPrefetch != NULL)
    recordPrefetch(destination, (ptrdiff_t)length);
  memset(destination, value, length);
}

void pagehint_memmove(void *destination, const void *source, size_t length,
                      unsigned destination_priority, unsigned source_priority, pagehint_tag tag) {
  (void)tag;
  hints++;
  if (traces)
    printf("memmove %td from %td %zu priorities %u %u\n", offsetOf(destination), offsetOf(source),
           length, destination_priority, source_priority);
  if (recordPrefetch != NULL) {
    recordPrefetch(destination, (ptrdiff_t)length);
    recordPrefetch(source, (ptrdiff_t)length);
  }
  memmove(destination, source, length);
}
