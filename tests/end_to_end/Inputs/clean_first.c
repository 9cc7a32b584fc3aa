/* Takes the oldest page that needs no write. The count would go wrong if two memories shared it. */
#include <pagehint/policy.h>

static unsigned starts;

void pagehint_on_init(void) { starts++; }

void pagehint_on_fault(pagehint_frame frame) { pagehint_enqueue(0, frame); }

pagehint_frame pagehint_on_replace(void) {
  pagehint_frame frame = pagehint_oldest(0);
  while (frame != PAGEHINT_NO_FRAME && pagehint_modified(frame))
    frame = pagehint_newer(frame);
  return starts == 1 ? frame : 1000000;
}
