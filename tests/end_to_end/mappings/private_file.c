// What is written to a private mapping of a file outgrows the limit, and never reaches the file.
// REQUIRES: cgroup
// RUN: clang %flags %s -o %t.plain && %t.plain %t.data
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 64M -- %t %t.data
// RUN: %expect %t.json 'allocations_migrated >= 2' 'blocks_evicted > 50'
#include "checks.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

static const size_t Bytes = 128 * MIB;

static int fileWithPattern(const char *path, size_t bytes, char **shared) {
  const int file = open(path, O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(file >= 0 && unlink(path) == 0 && ftruncate(file, bytes) == 0);
  *shared = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  fillPattern(*shared, bytes, 0);
  return file;
}

static char *grow(char *memory, size_t bytes, size_t newBytes) {
  EXPECT((memory = mremap(memory, bytes, newBytes, MREMAP_MAYMOVE)) != MAP_FAILED);
  return memory;
}

/* It fits at first, and ends beyond the file's end. */
static void growsStepByStep(int file) {
  const size_t step = 20 * MIB;
  char *private = mmap(NULL, step, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0);
  fillPattern(private, step, 2);
  size_t held = step;
  for (; held + step <= Bytes; held += step) {
    private = grow(private, held, held + step);
    EXPECT(holdsPattern(private + held, step, held / 8));
    fillPattern(private + held, step, 2 + held / 8);
  }
  private = grow(private, held, 2 * Bytes);
  EXPECT(holdsPattern(private, held, 2) && holdsPattern(private + held, Bytes - held, held / 8));
  EXPECT(madvise(private + 4 * step, MIB, MADV_DONTNEED) == 0 &&
         holdsPattern(private + 4 * step, MIB, 4 * step / 8));
  EXPECT(munmap(private, 2 * Bytes) == 0);
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  char *shared = NULL;
  const int file = fileWithPattern(argv[1], Bytes + MIB, &shared);
  growsStepByStep(file);

  char *private = mmap(NULL, Bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0);
  EXPECT(private != MAP_FAILED && close(file) == 0 && holdsPattern(private, Bytes, 0));
  fillPattern(private, Bytes, 1);
  EXPECT(holdsPattern(private, Bytes, 1) && holdsPattern(shared, Bytes, 0));

  // Both dropping changes and growing bring back the file's own contents.
  EXPECT(madvise(private, 2 * MIB, MADV_DONTNEED) == 0 && holdsPattern(private, 2 * MIB, 0));
  closefrom(3);
  EXPECT(madvise(private, 3 * MIB, MADV_DONTNEED) == 0 && holdsPattern(private, 3 * MIB, 0));
  private = grow(private, Bytes, Bytes + MIB);
  EXPECT(holdsPattern(private + 3 * MIB, Bytes - 3 * MIB, 1 + 3 * MIB / 8));
  EXPECT(holdsPattern(private + Bytes, MIB, Bytes / 8));

  // So does what is left behind by a move.
  char *moved = mremap(private, Bytes, Bytes, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, NULL);
  EXPECT(moved != MAP_FAILED && holdsPattern(moved + 3 * MIB, MIB, 1 + 3 * MIB / 8));
  EXPECT(holdsPattern(private, Bytes, 0) && munmap(moved, Bytes) == 0);
  return munmap(private, Bytes + MIB);
}
