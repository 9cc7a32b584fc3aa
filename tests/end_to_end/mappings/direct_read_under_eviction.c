// A direct read keeps its data while the blocks that it fills are written back and evicted. With
// blocks of less than a huge page, paging one out had ext4 lose what the disk had just delivered.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=32M %t %t.data
#include "checks.h"

#include <fcntl.h>
#include <pagehint/pagehint.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

static const size_t Bytes = 64 * MIB;
static char *_Atomic target;
static atomic_int isDone;

static void *keepReleasing(void *unused) {
  for (; !isDone; usleep(200))
    pagehint_release_block(target, (ptrdiff_t)Bytes, 0, PAGEHINT_NO_TAG);
  return unused;
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  char *from = aligned_alloc(4096, Bytes);
  fillPattern(from, Bytes, 1);
  const int file = open(argv[1], O_RDWR | O_CREAT | O_TRUNC | O_DIRECT, 0600);
  EXPECT(file >= 0 && unlink(argv[1]) == 0 && write(file, from, Bytes) == (ssize_t)Bytes);

  pthread_t releaser;
  EXPECT(pthread_create(&releaser, NULL, keepReleasing, NULL) == 0);
  for (int round = 0; round < 20; round++) {
    char *to = target = aligned_alloc(4096, Bytes);
    EXPECT(pread(file, to, Bytes, 0) == (ssize_t)Bytes && holdsPattern(to, Bytes, 1));
    free(to);
  }
  isDone = 1;
  return pthread_join(releaser, NULL);
}
