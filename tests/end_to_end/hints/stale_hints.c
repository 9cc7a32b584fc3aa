// Hints that are still queued when their memory goes do nothing to what is mapped there next.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=48M %t %t.data
// RUN: env PAGEHINT_MEMORY_LIMIT=48M PAGEHINT_IO=threads %t %t.data
#include "checks.h"

#include <fcntl.h>
#include <pagehint/pagehint.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static const size_t Bytes = 64 * MIB;
enum { ReadWrite = PROT_READ | PROT_WRITE, Anonymous = MAP_PRIVATE | MAP_ANONYMOUS };

/* Returns where the memory was. */
static char *hintAndGiveUp(int round) {
  char *memory =
      round % 3 == 0 ? aligned_alloc(4096, Bytes) : mmap(NULL, Bytes, ReadWrite, Anonymous, -1, 0);
  fillPattern(memory, 4 * MIB, 0);
  pagehint_release_block(memory, (ptrdiff_t)Bytes, 0, PAGEHINT_NO_TAG);
  pagehint_prefetch_block(memory, (ptrdiff_t)Bytes, PAGEHINT_WRITE | PAGEHINT_SWEEP, 1 + round);
  char *volatile address = memory;
  if (round % 3 == 0)
    free(memory);
  else if (round % 3 == 1)
    EXPECT(munmap(memory, Bytes) == 0);
  else
    EXPECT(munmap(mremap(memory, Bytes, Bytes, MREMAP_MAYMOVE | MREMAP_FIXED,
                         mmap(NULL, Bytes, PROT_NONE, Anonymous, -1, 0)),
                  Bytes) == 0);
  return address;
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  const int file = open(argv[1], O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(file >= 0 && unlink(argv[1]) == 0 && ftruncate(file, (off_t)Bytes) == 0);
  for (int round = 0; round < 60; round++) {
    char *address = hintAndGiveUp(round) + 2 * MIB;
    const size_t bytes = round % 2 == 0 ? 32 * MIB : MIB / 2;
    EXPECT(mmap(address, bytes, ReadWrite,
                MAP_FIXED_NOREPLACE | (round % 2 == 0 ? MAP_SHARED : Anonymous),
                round % 2 == 0 ? file : -1, 0) == address);
    if (round % 2 == 1)
      fillPattern(address, bytes, round);
    usleep(12000);
    EXPECT(round % 2 == 0 || holdsPattern(address, bytes, round));
    EXPECT(munmap(address, bytes) == 0);
  }
  // A write fault would have filled a hole.
  struct stat status;
  EXPECT(fstat(file, &status) == 0 && status.st_blocks == 0);
  return 0;
}
