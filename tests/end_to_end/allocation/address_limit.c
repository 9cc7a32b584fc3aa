// Under `ulimit -v`, what works without the runtime works with it, and no data is lost.
// RUN: clang -DPLAIN %flags %s -o %t.plain
// RUN: pagehint-cc %flags %s -o %t
// RUN: ulimit -v 614400
// RUN: %t.plain grow
// RUN: for limit in 64M 256M 350M 2G; do env PAGEHINT_MEMORY_LIMIT=$limit %t grow || exit 1; done
// RUN: env PAGEHINT_MEMORY_LIMIT=24M %t exhaust
#include "out_of_core.h"

#include <pagehint/pagehint.h>
#include <sys/mman.h>

static void grow(void) {
  char *data = malloc(300 * MIB);
  fillPattern(data, 300 * MIB, 1);
  for (size_t held = 300 * MIB; held < 450 * MIB; held += 50 * MIB) {
    data = resized(data, held + 50 * MIB);
    fillPattern(data + held, 50 * MIB, 1 + held / 8);
  }
  EXPECT(holdsPattern(data, 450 * MIB, 1));
  free(data);
  EXPECT((data = malloc(560 * MIB)) != NULL);
  fillPattern(data, 8 * MIB, 2);
  void *volatile refused = realloc(data, 700 * MIB);
  EXPECT(refused == NULL && holdsPattern(data, 8 * MIB, 2));
  free(data);
}

#ifndef PLAIN
/* With no address left, and the settings due to be read again, a mark must still be taken away. */
static void exhaust(void) {
  char *data = aligned_alloc(4096, 64 * MIB);
  fillPattern(data, 64 * MIB, 1);
  pagehint_mark_discardable(data, 8 * MIB);
  for (size_t bytes = 256 * MIB; bytes >= 4096;)
    if (mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0) == MAP_FAILED)
      bytes /= 2;
  usleep(1200000);
  pagehint_mark_needed(data, 8 * MIB);
  fillUnhinted(data, 8 * MIB, 7);
  EXPECT(holdsPattern(data + 8 * MIB, 56 * MIB, 1 + MIB));
  pagehint_flush_discardable();
  EXPECT(holdsOnly(data, 8 * MIB, 7));
  free(data);
  EXPECT(mmap(NULL, 32 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
}
#endif

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  if (strcmp(argv[1], "grow") == 0)
    grow();
#ifndef PLAIN
  else
    exhaust();
#endif
  return 0;
}
