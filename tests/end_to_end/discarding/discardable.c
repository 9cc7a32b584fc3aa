// The calls for discardable pages, from a program that the pass never saw.
// REQUIRES: ext4
// RUN: clang %flags %s -o %t -L%libraries -Wl,-rpath,%libraries -lpagehint
// RUN: for io in auto threads; do env PAGEHINT_IO=$io PAGEHINT_MEMORY_LIMIT=96M \
// RUN:   PAGEHINT_STATS=%t.json %t %t.data || exit 1; done
// RUN: %expect %t.json 'pages_discarded > pages_preflushed > 0' 'pages_blanked > 0'
#include "disk_traffic.h"
#include "resident_bytes.h"

#include <errno.h>
#include <fcntl.h>
#include <pagehint/pagehint.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { Page = 4096, Part = 16 << 20, ScratchDescriptor = 900 };

static int isZero(const char *bytes, size_t count) {
  return bytes[0] == 0 && memcmp(bytes, bytes + 1, count - 1) == 0;
}

static void evict(char *start) {
  for (int tries = 0; tries < 6000 && residentBytes(start, Part) > 0; tries++) {
    pagehint_release_block(start, Part, 0, PAGEHINT_NO_TAG);
    usleep(10000);
  }
  EXPECT(residentBytes(start, Part) == 0);
}

static long reservedSectors(void) {
  struct stat status;
  EXPECT(fstat(ScratchDescriptor, &status) == 0);
  return status.st_blocks;
}

static void flushKeepsEdgesAndDiskSpace(char *data) {
  fillPattern(data, Part, 1);
  const long reserved = reservedSectors();
  pagehint_mark_discardable(data + 8, Part - 16);
  pagehint_mark_needed(data + 5 * Page + 1, 1);
  pagehint_flush_discardable();
  EXPECT(reservedSectors() >= reserved);
  EXPECT(holdsPattern(data, Page, 1) && isZero(data + Page, 4 * Page));
  EXPECT(holdsPattern(data + 5 * Page, Page, 1 + 5 * Page / 8));
  EXPECT(isZero(data + 6 * Page, Part - 7 * Page));
  EXPECT(holdsPattern(data + Part - Page, Page, 1 + (Part - Page) / 8));
  pagehint_mark_needed(data, Part);
}

static void nothingIsReadBack(char *data) {
  fillPattern(data, Part, 2);
  evict(data);
  pagehint_mark_discardable(data + Part, -Part);
  pagehint_mark_needed(data, Part);
  const size_t before = bytesRead();
  EXPECT(isZero(data, Part) && bytesRead() - before < Part / 50);
}

static void deadPagesGoFirst(char *live, char *dead, char *rest) {
  fillPattern(live, Part, 3);
  fillPattern(dead, Part, 4);
  pagehint_mark_discardable(dead, Part);
  for (size_t done = 0; residentBytes(dead, Part) > 0; done += 2 * MIB) {
    EXPECT(done < 8 * (size_t)Part);
    EXPECT(residentBytes(live, Part) == Part);
    for (int tries = 0; tries == 0 || residentBytes(rest + done, 2 * MIB) == 0; tries++) {
      EXPECT(tries < 6000);
      pagehint_prefetch_block(live, Part, 0, PAGEHINT_NO_TAG);
      pagehint_prefetch_block(rest + done, 2 * MIB, 0, PAGEHINT_NO_TAG);
      usleep(5000);
    }
  }
  pagehint_mark_needed(dead, Part);
  EXPECT(isZero(dead, Part) && holdsPattern(live, Part, 3));
}

static atomic_int stopsFlushing;

static void *flushAgainAndAgain(void *nothing) {
  while (!stopsFlushing)
    pagehint_flush_discardable();
  return nothing;
}

static void noLaterWriteIsLost(char *data) {
  pthread_t flusher;
  EXPECT(pthread_create(&flusher, NULL, flushAgainAndAgain, NULL) == 0);
  for (size_t round = 0; round < 200; round++) {
    // A range that is absent is dropped behind the program's back.
    char *part = data + round % 4 * 3 * MIB;
    pagehint_mark_discardable(data, Part);
    usleep(round % 5 * 100);
    pagehint_mark_needed(part, 3 * MIB);
    fillPattern(part, 3 * MIB, round);
    pagehint_mark_needed(data, Part);
    EXPECT(holdsPattern(part, 3 * MIB, round));
  }
  stopsFlushing = 1;
  EXPECT(pthread_join(flusher, NULL) == 0);
}

static void marksEndWithTheirMemory(size_t bytes) {
  for (int round = 0; round < 4; round++) {
    char *memory = malloc(bytes);
    fillPattern(memory, bytes, 5);
    pagehint_flush_discardable();
    EXPECT(holdsPattern(memory, bytes, 5));
    pagehint_mark_discardable(memory, (ptrdiff_t)bytes);
    memory = realloc(realloc(memory, bytes / 2), bytes);
    fillPattern(memory, bytes, 6);
    pagehint_flush_discardable();
    EXPECT(holdsPattern(memory, bytes, 6));
    pagehint_mark_discardable(memory, (ptrdiff_t)bytes);
    free(memory);
  }
}

static void aChildsMarksAreItsOwn(char *data) {
  fillPattern(data, Part, 6);
  if (fork() == 0) {
    pagehint_mark_discardable(data, Part);
    pagehint_flush_discardable();
    _exit(isZero(data, Part) ? 0 : 1);
  }
  int status = 0;
  EXPECT(wait(&status) > 0 && status == 0 && holdsPattern(data, Part, 6));
}

static void otherMemoryIsKept(const char *path) {
  const int file = open(path, O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(file >= 0 && unlink(path) == 0 && ftruncate(file, Part) == 0);
  char *mapped = mmap(NULL, Part, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  uint64_t onStack[2 * Page];
  fillPattern(mapped, Part, 7);
  fillPattern(onStack, sizeof onStack, 8);
  errno = EDOM;
  pagehint_mark_discardable(mapped, Part);
  pagehint_mark_discardable(onStack, sizeof onStack);
  pagehint_mark_discardable(NULL, PTRDIFF_MIN);
  pagehint_mark_discardable(MAP_FAILED, PTRDIFF_MAX);
  pagehint_flush_discardable();
  pagehint_mark_needed(NULL, PTRDIFF_MAX);
  EXPECT(errno == EDOM && holdsPattern(mapped, Part, 7) &&
         holdsPattern(onStack, sizeof onStack, 8));
  EXPECT(munmap(mapped, Part) == 0 && close(file) == 0);
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  char *data = aligned_alloc(Part, 16 * (size_t)Part);
  flushKeepsEdgesAndDiskSpace(data);
  nothingIsReadBack(data);
  deadPagesGoFirst(data, data + Part, data + 2 * (size_t)Part);
  noLaterWriteIsLost(data);
  aChildsMarksAreItsOwn(data);
  otherMemoryIsKept(argv[1]);
  marksEndWithTheirMemory(4 * (size_t)Part);

  // These use up ordinary memory, so that further small allocations share an arena.
  void *small[128];
  for (int index = 0; index < 128; index++)
    small[index] = malloc(MIB / 2);
  marksEndWithTheirMemory(MIB / 2);
  for (int index = 0; index < 128; index++)
    free(small[index]);
  free(data);
  return 0;
}
