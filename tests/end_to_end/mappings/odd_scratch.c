// Scratch keeps its meaning on file systems where the usual calls mean less.
// REQUIRES: mounts
// RUN: rm -rf %t && mkdir -p %t/lower %t/upper %t/work %t/mounted && cd %t
// RUN: pagehint-cc %flags %s -o program
// RUN: clang %flags %inputs/bare_file_system.c -lfuse3 -o bare_file_system
// RUN: export PAGEHINT_MEMORY_LIMIT=32M PAGEHINT_SCRATCH_DIR=mounted PAGEHINT_STATS=stats.json
//
// RUN: timeout 120 unshare --mount ./bare_file_system lower mounted ./program 2>&1 | count 0
// RUN: %expect stats.json 'scratch_allocations == 2' 'allocations_migrated == 1'
//
// DEFINE: %{on_overlay} = unshare --mount sh -c \
// DEFINE:   'mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=work overlay mounted && $0'
// RUN: %{on_overlay} './program 0 12288' 2>&1 | count 0
// RUN: %expect stats.json 'scratch_allocations == 2' 'allocations_migrated == 1'
//
// One release is enough to evict what is dirty.
// RUN: clang %flags %S/../hints/by_hand.c -o by_hand -L%libraries -Wl,-rpath,%libraries -lpagehint
// RUN: for io in auto threads; do \
// RUN:   env PAGEHINT_IO=$io PAGEHINT_MEMORY_LIMIT=64M %{on_overlay} ./by_hand || exit 1; done
#include "checks.h"

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { Page = 4096, Early = 8 << 20, Large = 48 << 20 };

// Blocks can be evicted only if they hold whole folios.
static void mapsFileInStepWithItsBlocks(size_t offset) {
  enum { Bytes = 6 << 20, Block = 2 << 20 };
  char name[] = "mounted/file.XXXXXX";
  const int file = mkstemp(name);
  EXPECT(file >= 0 && ftruncate(file, (off_t)(offset + Bytes)) == 0);
  EXPECT(pwrite(file, "x", 1, (off_t)(offset + Bytes - 1)) == 1);
  char *data = mmap(NULL, Bytes, PROT_READ, MAP_SHARED, file, (off_t)offset);
  EXPECT(data != MAP_FAILED && (uintptr_t)data % Block == offset && data[Bytes - 1] == 'x');
  EXPECT(munmap(data, Bytes) == 0 && close(file) == 0 && unlink(name) == 0);
}

int main(int argc, char **argv) {
  for (int index = 1; index < argc; index++)
    mapsFileInStepWithItsBlocks(atol(argv[index]));
  void *early = malloc(Early);
  fillPattern(early, Early, 1);
  char *volatile data = aligned_alloc(Page, Large);
  fillPattern(data + 5 * MIB, 2 * Page, 2);

  const pid_t child = fork();
  if (child == 0)
    _exit(holdsPattern(early, Early, 1) && holdsPattern(data + 5 * MIB, 2 * Page, 2) ? 0 : 1);
  int status = 0;
  EXPECT(waitpid(child, &status, 0) == child && status == 0);

  EXPECT(madvise(data + 5 * MIB + Page, Page, MADV_DONTNEED) == 0);
  EXPECT(holdsPattern(data + 5 * MIB, Page, 2) && digest(data + 5 * MIB + Page, Page) == 0);

  fillPattern(data, Large, 3);
  free(data);
  data = calloc(Large, 1);
  EXPECT(digest(data, Large) == 0);

  // With the descriptor gone too, only the mapping is left to clear it through.
  char *page = data + MIB - (uintptr_t)data % Page;
  fillPattern(page, Page, 4);
  closefrom(3);
  EXPECT(madvise(page, Page, MADV_DONTNEED) == 0 && digest(page, Page) == 0);
  free(data);
  free(early);
  return 0;
}
