/* Level priorities for an index tree. A page is used more often the nearer it is to the root, so
 * each level has a queue, and the lowest goes first.
 *
 * The file holds the tree level by level from the root, and then the records. */
#include <pagehint/policy.h>

enum { FanOut = 256, RecordBytesPerIndexByte = 4 };

/* Records are level 0, and leaves level 1. */
static unsigned levelOf(pagehint_frame frame) {
  uint64_t levelStart = pagehint_region_bytes(frame) / (1 + RecordBytesPerIndexByte);
  unsigned level = 0;
  for (; pagehint_offset(frame) < levelStart; levelStart /= FanOut)
    level++;
  return level;
}

void pagehint_on_fault(pagehint_frame frame) { pagehint_enqueue(levelOf(frame), frame); }

/* Within a level, FIFO with a second chance. */
pagehint_frame pagehint_on_replace(void) {
  for (unsigned level = 0; level < PAGEHINT_QUEUES; level++) {
    while (pagehint_queue_length(level) > 0) {
      const pagehint_frame oldest = pagehint_oldest(level);
      if (!pagehint_referenced(oldest))
        return oldest;
      pagehint_clear_referenced(oldest);
      pagehint_enqueue(level, oldest);
    }
  }
  return PAGEHINT_NO_FRAME;
}
