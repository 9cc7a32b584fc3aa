/* MRU, for the inner relation of a nested-loop join. Each pass needs last what it has just read. */
#include <pagehint/policy.h>

enum { ByUse };

void pagehint_on_fault(pagehint_frame frame) { pagehint_enqueue(ByUse, frame); }

void pagehint_on_reference(pagehint_frame frame) { pagehint_enqueue(ByUse, frame); }

pagehint_frame pagehint_on_replace(void) { return pagehint_newest(ByUse); }
