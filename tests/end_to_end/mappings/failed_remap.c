// A call that fails to replace scratch leaves it as it was: private to the process, and zeroable.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=48M PAGEHINT_STATS=%t.stats %t %t.data
// RUN: %expect %t.stats 'scratch_allocations == 1' 'files_mapped >= 1'
#include "checks.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  const int file = open(argv[1], O_RDWR | O_CREAT, 0600);
  EXPECT(file >= 0 && unlink(argv[1]) == 0 && ftruncate(file, 2 * MIB) == 0);
  EXPECT(mmap(NULL, 2 * MIB, PROT_READ, MAP_SHARED, file, 0) != MAP_FAILED);

  const size_t bytes = 64 * MIB;
  char *memory = aligned_alloc(2 * MIB, bytes);
  volatile char *cell = memory + MIB;
  *cell = 1;
  EXPECT(mmap(memory, bytes, PROT_READ, MAP_SHARED | MAP_FIXED, -1, 0) == MAP_FAILED);
  EXPECT(mremap(memory + 1, bytes, bytes, MREMAP_MAYMOVE | MREMAP_FIXED, memory) == MAP_FAILED);

  const pid_t child = fork();
  if (child == 0) {
    *cell = 9;
    _exit(0);
  }
  EXPECT(waitpid(child, NULL, 0) == child && *cell == 1);
  EXPECT(madvise(memory, bytes, MADV_DONTNEED) == 0 && *cell == 0);
  free(memory);
  return 0;
}
