// The C API, from a program that the pass never saw.
// RUN: clang %flags %s -o %t -L%libraries -Wl,-rpath,%libraries -lpagehint
// RUN: env PAGEHINT_MEMORY_LIMIT=64M %t
#include "checks.h"

#include <errno.h>
#include <pagehint/pagehint.h>
#include <sys/mman.h>
#include <unistd.h>

static int isResident(char *page) {
  unsigned char flags = 0;
  EXPECT(mincore(page, 1, &flags) == 0);
  return flags & 1;
}

static int becomes(int resident, char *page) {
  for (int tries = 0; tries < 6000 && isResident(page) != resident; tries++)
    usleep(10000);
  return isResident(page) == resident;
}

int main(void) {
  const ptrdiff_t part = 4 * MIB;
  char *data = aligned_alloc(part, 64 * part);
  char *kept = data + 10 * part;
  char *dropped = data + 20 * part;
  EXPECT(!isResident(kept));
  pagehint_prefetch_block(kept, part, 0, PAGEHINT_NO_TAG);
  pagehint_prefetch_block(dropped + part, -part, PAGEHINT_WRITE, PAGEHINT_NO_TAG);
  EXPECT(becomes(1, kept) && becomes(1, dropped));

  fillPattern(dropped, part, 1);
  pagehint_release_block(kept, part, 1, PAGEHINT_NO_TAG);
  pagehint_release_block(dropped, part, 0, PAGEHINT_NO_TAG);
  EXPECT(becomes(0, dropped) && isResident(kept));

  // Nothing that a hint names can be harmed by it.
  char *ordinary = malloc(MIB / 2);
  fillPattern(ordinary, MIB / 2, 2);
  const void *addresses[] = {NULL, ordinary, data, &part, MAP_FAILED};
  const ptrdiff_t lengths[] = {0, 1, -1, part, PTRDIFF_MAX, PTRDIFF_MIN};
  errno = EDOM;
  for (unsigned at = 0; at < sizeof addresses / sizeof *addresses; at++)
    for (unsigned length = 0; length < sizeof lengths / sizeof *lengths; length++)
      for (unsigned flags = 0; flags < 4; flags++)
        pagehint_prefetch_release_block(addresses[at], lengths[length], flags, addresses[at],
                                        lengths[length], flags % 2 ? ~0U : 0, at % 2);
  EXPECT(errno == EDOM);
  EXPECT(holdsPattern(dropped, part, 1) && holdsPattern(ordinary, MIB / 2, 2));
  free(ordinary);
  free(data);
  return 0;
}
