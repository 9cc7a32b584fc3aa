/* For replacement policies that users write.
 *
 * A policy is one C file that defines the events below. `pagehint run --policy FILE.c` and
 * `pagehint replay --policy FILE.c` compile and load it. It may keep static variables, and call
 * only what is declared here, assert, memcpy, memmove, memset and memcmp. Events never overlap.
 *
 * A page is a block of the runtime, which is 2 MiB unless memory is very small, or else a page of
 * the trace that is being replayed. */
#ifndef PAGEHINT_POLICY_H
#define PAGEHINT_POLICY_H

// NOLINTBEGIN(modernize-*): this is C
#include <stdbool.h>
#include <stdint.h>

/* Names a page for as long as it is resident. */
typedef uint32_t pagehint_frame;
#define PAGEHINT_NO_FRAME UINT32_MAX

/* Events. */

/* Optional. It comes before any other, and again in the child of a fork, which starts with no pages
 * but with its parent's static variables. */
void pagehint_on_init(void);

/* A page has come into memory. It is referenced, in no queue, and its value is 0. */
void pagehint_on_fault(pagehint_frame frame);

/* Optional. A resident page has been used. In a live process only a sample of uses is reported. */
void pagehint_on_reference(pagehint_frame frame);

/* Returns the page to evict, or PAGEHINT_NO_FRAME to have the least recently used one go. */
pagehint_frame pagehint_on_replace(void);

/* Queues, numbered from 0. A page is in one at most, and leaves it when it leaves memory. Where
 * there is no such page, the answer is PAGEHINT_NO_FRAME. */
#define PAGEHINT_QUEUES 16

/* Moves a page to the newest end of a queue, or to the oldest. */
void pagehint_enqueue(unsigned queue, pagehint_frame frame);
void pagehint_enqueue_oldest(unsigned queue, pagehint_frame frame);
void pagehint_dequeue(pagehint_frame frame);
pagehint_frame pagehint_oldest(unsigned queue);
pagehint_frame pagehint_newest(unsigned queue);
pagehint_frame pagehint_newer(pagehint_frame frame);
pagehint_frame pagehint_older(pagehint_frame frame);
uint64_t pagehint_queue_length(unsigned queue);

/* Pages. */

/* Whether it has been used since it came in, or since the bit was cleared. */
bool pagehint_referenced(pagehint_frame frame);
void pagehint_clear_referenced(pagehint_frame frame);
/* Whether evicting it would take a write. */
bool pagehint_modified(pagehint_frame frame);

/* Its address divided by the size of a page, or its number in the trace. */
uint64_t pagehint_page_number(pagehint_frame frame);
/* Its first byte's place in its file or allocation, and where the mapping of that ends. A trace in
 * plain text has no regions, so the second is 0 there. */
uint64_t pagehint_offset(pagehint_frame frame);
uint64_t pagehint_region_bytes(pagehint_frame frame);

/* A word for the policy's own use. */
uint64_t pagehint_value(pagehint_frame frame);
void pagehint_set_value(pagehint_frame frame, uint64_t value);

/* About how many pages the policy has room for. It can change. */
uint64_t pagehint_frames(void);
// NOLINTEND(modernize-*)

#endif
