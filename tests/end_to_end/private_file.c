// What is written to a private mapping of a file outgrows the limit, and never reaches the file.
// REQUIRES: cgroup
// RUN: clang-19 %flags %s -o %t.plain && %t.plain %t.data
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 64M -- %t %t.data
// RUN: %expect %t.json 'allocations_migrated == 1' 'blocks_evicted > 50'
#include "checks.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

static const size_t Bytes = 128 * MIB;

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  const int file = open(argv[1], O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(file >= 0 && unlink(argv[1]) == 0 && ftruncate(file, Bytes + MIB) == 0);
  char *shared = mmap(NULL, Bytes + MIB, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  fillPattern(shared, Bytes + MIB, 0);

  char *private = mmap(NULL, Bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0);
  EXPECT(private != MAP_FAILED && close(file) == 0 && holdsPattern(private, Bytes, 0));
  fillPattern(private, Bytes, 1);
  EXPECT(holdsPattern(private, Bytes, 1) && holdsPattern(shared, Bytes, 0));

  // Both dropping changes and growing bring back the file's own contents.
  EXPECT(madvise(private, 3 * MIB, MADV_DONTNEED) == 0 && holdsPattern(private, 3 * MIB, 0));
  EXPECT((private = mremap(private, Bytes, Bytes + MIB, MREMAP_MAYMOVE)) != MAP_FAILED);
  EXPECT(holdsPattern(private + 3 * MIB, Bytes - 3 * MIB, 1 + 3 * MIB / 8));
  EXPECT(holdsPattern(private + Bytes, MIB, Bytes / 8));
  return munmap(private, Bytes + MIB);
}
