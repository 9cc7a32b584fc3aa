// A signal handler may look at an array that is half overwritten, so its presence keeps the rest.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=16M %t
// RUN: env PAGEHINT_MEMORY_LIMIT=16M PAGEHINT_DISCARD=poison %t
// RUN: not env PAGEHINT_MEMORY_LIMIT=16M PAGEHINT_DISCARD=force %t 2>&1 | FileCheck %s
// CHECK: not true: wasIntact
// REQUIRES: ext4
#include "checks.h"

#include <signal.h>
#include <sys/mman.h>

enum { Bytes = 64 << 20 };

static char *data;
static volatile sig_atomic_t wasIntact;

/* As an undo log would. */
static void beforeFirstWrite(int number) {
  wasIntact = number == SIGSEGV && holdsPattern(data, Bytes, 1);
  mprotect(data, Bytes, PROT_READ | PROT_WRITE); // NOLINT(bugprone-signal-handler)
}

int main(void) {
  data = aligned_alloc(2 * MIB, Bytes);
  fillPattern(data, Bytes, 1);
  signal(SIGSEGV, beforeFirstWrite);
  EXPECT(mprotect(data, Bytes, PROT_READ) == 0);
  fillPattern(data, Bytes, 2);
  EXPECT(wasIntact);
  EXPECT(holdsPattern(data, Bytes, 2));
  return 0;
}
