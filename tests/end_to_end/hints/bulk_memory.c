// The hinted memset and memmove do what the C library's do, and hint before each block they enter.
// RUN: pagehint-cc %flags -fno-builtin %s -o %t && %t
#include "checks.h"

#include <pagehint/hint_abi.h>
#include <string.h>

enum { SmallestBlock = 256 << 10, Bytes = 8 * SmallestBlock };

static size_t strips;

// This takes the place of the runtime's. What a hint releases is the strip before it.
void pagehint_prefetch_release_block(const void *prefetch_address, ptrdiff_t prefetch_length,
                                     unsigned flags, const void *release_address,
                                     ptrdiff_t release_length, unsigned priority,
                                     pagehint_tag tag) {
  (void)prefetch_address, (void)prefetch_length, (void)flags, (void)priority, (void)tag;
  if (release_length == 0)
    return;
  const uintptr_t first = (uintptr_t)release_address + (release_length < 0 ? release_length : 0);
  EXPECT(first / SmallestBlock == (first + labs(release_length) - 1) / SmallestBlock);
  strips++;
}

int main(void) {
  const size_t sizes[] = {0, 1, 4099, SmallestBlock - 1, SmallestBlock, (3 * SmallestBlock) + 5};
  enum { Count = sizeof sizes / sizeof *sizes };
  char *hinted = aligned_alloc(SmallestBlock, Bytes);
  char *plain = malloc(Bytes);
  EXPECT(hinted != NULL && plain != NULL);
  for (size_t index = 0; index < (size_t)Count * Count * Count; index++) {
    const size_t to = sizes[index % Count];
    const size_t from = sizes[index / Count % Count];
    const size_t length = sizes[index / Count / Count];
    fillPattern(hinted, Bytes, index);
    fillPattern(plain, Bytes, index);
    pagehint_memmove(hinted + to, hinted + from, length, 0, 0, 1);
    memmove(plain + to, plain + from, length);
    EXPECT(memcmp(hinted, plain, Bytes) == 0);
    pagehint_memset(hinted + to, 7, length, 0, 1);
    memset(plain + to, 7, length);
    EXPECT(memcmp(hinted, plain, Bytes) == 0);
  }
  EXPECT(strips > 0);
  free(hinted);
  free(plain);
  return 0;
}
