/* MRU, with the fault that a macro in front of it names. */
#include <assert.h>
#include <pagehint/policy.h>

static volatile unsigned zero;
static unsigned table[4];

__attribute__((unused, noinline)) static unsigned descend(unsigned depth) {
  return depth == zero ? 0 : descend(depth + 1) * descend(depth + 2);
}

__attribute__((constructor)) static void beforeAnyEvent(void) { table[1] = pagehint_oldest(0); }

void pagehint_on_fault(pagehint_frame frame) {
  pagehint_enqueue(0, frame);
  pagehint_set_value(frame + 1000000, table[zero]);
}

pagehint_frame pagehint_on_replace(void) {
#if defined(INVALID)
  pagehint_enqueue(PAGEHINT_QUEUES, 0);
  return 1000000;
#elif defined(ENDLESS)
  while (pagehint_newest(0) != PAGEHINT_NO_FRAME) {
  }
#elif defined(RECURSIVE)
  table[0] = descend(1);
#elif defined(DIVIDES)
  table[0] = table[1] / zero;
#elif defined(OVERFLOWS)
  table[pagehint_queue_length(0)] = 1;
#elif defined(ASSERTS)
  assert(zero != 0);
#endif
  return pagehint_newest(0);
}
