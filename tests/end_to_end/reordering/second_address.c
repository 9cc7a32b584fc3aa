// Memory that has two addresses ends as in a plain build, however it was mapped and whatever writes
// it. Nests that only read it are still deferred.
// REQUIRES: long
// RUN: pagehint-cc %flags %s -o %t
// RUN: clang %flags %s -o %t.plain
// DEFINE: %{run} = env PAGEHINT_STATS=%t.json PAGEHINT_MEMORY_LIMIT=32M
// RUN: %t.plain file %t.data 512 > %t.large && %t.plain file %t.data 16 > %t.small
// RUN: for kind in file private memfd posix sysv anonymous raw early over; do echo $kind && \
// RUN:   %{run} %t $kind %t.data 512 | diff %t.large - && \
// RUN:   %expect %t.json 'nests_deferred >= 4' 'refused_for_shared_memory >= 4' && \
// RUN:   %{run} PAGEHINT_REORDER=force %t $kind %t.data 16 | diff %t.small - && \
// RUN:   %expect %t.json 'nests_deferred >= 4' 'refused_for_shared_memory >= 4' || exit 1; done
// RUN: %{run} PAGEHINT_MEMORY_LIMIT=1G %t file %t.data 512 | diff %t.large -
// RUN: %expect %t.json 'nests_deferred == 0' 'refused_for_shared_memory == 0'
// RUN: rm %t.data
#include "checks.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { Columns = 1024, ReadWrite = PROT_READ | PROT_WRITE };

static size_t rows, count, bytes;
static uint64_t *readView, *writeView;

static void *mapRaw(void *address, int file) {
  const int flags = MAP_SHARED | (address != NULL ? MAP_FIXED : 0);
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return (void *)syscall(SYS_mmap, address, bytes, ReadWrite, flags, file, 0L);
}

static int openFor(const char *kind, const char *path) {
  if (strcmp(kind, "memfd") == 0)
    return memfd_create("views", 0);
  if (strcmp(kind, "posix") != 0)
    return open(path, O_RDWR | O_CREAT | O_TRUNC, 0600);
  char name[64];
  snprintf(name, sizeof name, "/pagehint-test-%d", getpid());
  const int file = shm_open(name, O_RDWR | O_CREAT | O_EXCL, 0600);
  shm_unlink(name);
  return file;
}

static void mapViews(const char *kind, const char *path, char *scratch) {
  const int file = openFor(kind, path);
  EXPECT(file >= 0 && ftruncate(file, bytes) == 0);
  if (strcmp(kind, "sysv") == 0) {
    const int segment = shmget(IPC_PRIVATE, bytes, 0600);
    readView = shmat(segment, NULL, SHM_RDONLY);
    writeView = shmat(segment, NULL, 0);
    shmctl(segment, IPC_RMID, NULL);
  } else if (strcmp(kind, "anonymous") == 0) {
    writeView = mmap(NULL, bytes, ReadWrite, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    readView = mremap(writeView, 0, bytes, MREMAP_MAYMOVE);
  } else if (strcmp(kind, "raw") == 0 || strcmp(kind, "early") == 0 || strcmp(kind, "over") == 0) {
    readView = mapRaw(NULL, file);
    writeView = mapRaw(strcmp(kind, "over") == 0 ? scratch : NULL, file);
  } else {
    const int sharing = strcmp(kind, "private") == 0 ? MAP_PRIVATE : MAP_SHARED;
    readView = mmap(NULL, bytes, PROT_READ, sharing, file, 0);
    writeView = mmap(NULL, bytes, ReadWrite, MAP_SHARED, file, 0);
  }
  EXPECT(readView != MAP_FAILED && writeView != MAP_FAILED);
}

static void beforeAnyConstructor(int argc, char **argv) {
  EXPECT(argc == 4);
  rows = strtoul(argv[3], NULL, 10);
  count = rows * Columns;
  bytes = count * sizeof(uint64_t);
  if (strcmp(argv[1], "early") == 0)
    mapViews(argv[1], argv[2], NULL);
}

__attribute__((section(".preinit_array"),
               used)) static void (*const Early)(int, char **) = beforeAnyConstructor;

enum Writer { Nest, Copy, Fill, Store };

// The first nest reads a row behind, which each writer would overtake.
__attribute__((always_inline)) static inline void
filter(enum Writer writer, const uint64_t *from, uint64_t *to, uint64_t *work, size_t length) {
  for (size_t index = Columns; index < length; index++)
    work[index] += from[index] + 3 * from[index - Columns];
  if (writer == Nest)
    for (size_t index = 0; index < length; index++)
      to[index] = 5 * work[index];
  else if (writer == Copy)
    memcpy(to, work, length * sizeof *to);
  else if (writer == Fill)
    memset(to, 7, length * sizeof *to);
  else
    to[length / 2] = 11;
  for (size_t index = 0; index < length - Columns; index++)
    work[index] ^= from[index + Columns];
}

#define WRITTEN_BY(writer)                                                                         \
  __attribute__((noinline)) static void writtenBy##writer(const uint64_t *from, uint64_t *to,      \
                                                          uint64_t *work, size_t length) {         \
    filter(writer, from, to, work, length);                                                        \
  }
WRITTEN_BY(Nest)
WRITTEN_BY(Copy)
WRITTEN_BY(Fill)
WRITTEN_BY(Store)

// Each column reads the one before it, which tiles would not have finished.
__attribute__((noinline)) static void sweepColumns(const uint64_t *from, uint64_t *to,
                                                   size_t height) {
  for (size_t column = 1; column < Columns; column++)
    for (size_t row = 0; row < height - 1; row++)
      to[row * Columns + column] = 3 * from[(row + 1) * Columns + column - 1] + row;
}

int main(int argc, char **argv) {
  (void)argc;
  const size_t ballastBytes = 48 * MIB;
  char *ballast = mmap(NULL, ballastBytes, ReadWrite, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  fillPattern(ballast, ballastBytes, 0);
  // Private memory gets no second address by being on scratch.
  EXPECT(mremap(ballast, 0, MIB, MREMAP_MAYMOVE) == MAP_FAILED && errno == EINVAL);
  if (writeView == NULL)
    mapViews(argv[1], argv[2], ballast);

  uint64_t *work = calloc(1, bytes);
  void (*const writers[])(const uint64_t *, uint64_t *, uint64_t *,
                          size_t) = {writtenByNest, writtenByCopy, writtenByFill, writtenByStore};
  for (size_t index = 0; index < sizeof writers / sizeof *writers; index++) {
    fillPattern(writeView, bytes, index);
    writers[index](readView, writeView, work, count);
    printf("%lx %lx\n", (unsigned long)digest(work, bytes), (unsigned long)digest(readView, bytes));
  }
  sweepColumns(readView, writeView, rows);
  printf("%lx\n", (unsigned long)digest(readView, bytes));
  return 0;
}
