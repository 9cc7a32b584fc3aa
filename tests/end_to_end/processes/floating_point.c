// The runtime raises no floating-point flag, meets no trap and leaves the rounding mode alone.
// RUN: pagehint-cc %flags %s -lm -o %t
// RUN: %t
// RUN: env PAGEHINT_MEMORY_LIMIT=33.3M PAGEHINT_STATS=%t.json PAGEHINT_TRACE=%t.%%p.trace %t
// RUN: %expect %t.json 'paging' && rm %t.*.trace
#include "checks.h"

#include <fenv.h>
#include <pagehint/pagehint.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static void useEveryPart(void) {
  const size_t bytes = 48 * MIB;
  void *data = malloc(bytes);
  EXPECT(data != NULL && pagehint_set_policy(data, (ptrdiff_t)bytes, "adaptive") == 0);
  fillPattern(data, bytes, 1);
  const pid_t child = fork();
  if (child == 0)
    _exit(holdsPattern(data, bytes, 1) ? fetestexcept(FE_ALL_EXCEPT) : 1);
  int status = 1;
  EXPECT(waitpid(child, &status, 0) == child && status == 0);
  EXPECT(munmap(mmap(NULL, MIB, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), MIB) == 0);
  for (int row = 0; row < 400; row++) {
    void *volatile kept = malloc(100000);
    EXPECT(kept != NULL); // NOLINT(clang-analyzer-unix.Malloc): they are to fill memory
  }
  free(data);
}

int main(void) {
  EXPECT(fetestexcept(FE_ALL_EXCEPT) == 0 && fesetround(FE_UPWARD) == 0);
  // Not every processor has traps.
  feenableexcept(FE_ALL_EXCEPT);
  useEveryPart();
  EXPECT(fetestexcept(FE_ALL_EXCEPT) == 0);
  fedisableexcept(FE_INEXACT);
  volatile double one = 1;
  EXPECT(one + 1e-30 > 1);
  feenableexcept(FE_INEXACT);
  return 0;
}
