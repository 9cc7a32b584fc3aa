// What a program has asked of a mapping holds as that grows and moves to scratch. The run of plain
// clang's build shows that these are the kernel's answers.
// RUN: clang -DPLAIN %flags %s -o %t.plain && %t.plain
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=32M timeout 120 %t 2>&1 | count 0
#include "checks.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/wait.h>
#include <unistd.h>

static const size_t Bytes = 48 * MIB;
enum { ReadWrite = PROT_READ | PROT_WRITE };

static char *map(size_t bytes, int protection, int flags) {
  char *memory = mmap(NULL, bytes, protection, flags | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  EXPECT(memory != MAP_FAILED);
  return memory;
}

static char *grow(char *memory, size_t bytes, size_t newBytes) {
  EXPECT((memory = mremap(memory, bytes, newBytes, MREMAP_MAYMOVE)) != MAP_FAILED);
  return memory;
}

/* No disk holds these. */
static void noPromiseIsNeeded(void) {
  const size_t vast = (size_t)1 << 44;
  char *opened = map(vast, PROT_NONE, MAP_NORESERVE);
  EXPECT(mprotect(opened, vast, ReadWrite) == 0 && ++opened[vast - 1] == 1);
  EXPECT(munmap(opened, vast) == 0);
  char *grown = map(4 * MIB, ReadWrite, MAP_NORESERVE);
  fillPattern(grown, 4 * MIB, 1);
  grown = grow(grown, 4 * MIB, vast);
  EXPECT(holdsPattern(grown, 4 * MIB, 1) && ++grown[vast - 1] == 1 && munmap(grown, vast) == 0);
}

static void queueGivesBackItsStart(void) {
  char *queue = map(Bytes, ReadWrite, 0);
  for (size_t held = Bytes; held < Bytes + 3 * MIB; held += MIB) {
    // It cannot grow in place.
    EXPECT(mmap(queue + held, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE,
                -1, 0) != MAP_FAILED ||
           errno == EEXIST);
    queue = grow(queue, held, held + MIB);
    fillPattern(queue + held, MIB, held / 8);
  }
  EXPECT(munmap(queue, Bytes) == 0);
  queue = grow(queue + Bytes, 3 * MIB, 4 * MIB);
  EXPECT(holdsPattern(queue, 3 * MIB, Bytes / 8) && munmap(queue, 4 * MIB) == 0);
}

static void grownPartIsWipedToo(void) {
  char *secret = map(MIB / 4, ReadWrite, 0);
  EXPECT(madvise(secret, MIB / 4, MADV_WIPEONFORK) == 0);
  secret = grow(grow(secret, MIB / 4, MIB / 2), MIB / 2, Bytes);
  secret[0] = secret[Bytes - 1] = 7;
  const pid_t child = fork();
  if (child == 0)
    _exit(secret[0] + secret[Bytes - 1]);
  int status = 0;
  EXPECT(waitpid(child, &status, 0) == child && status == 0 && munmap(secret, Bytes) == 0);
}

static void movesWithItsGuard(void) {
  char *memory = map(Bytes, ReadWrite, 0);
  char *target = map(Bytes, PROT_NONE, 0);
  fillPattern(memory, Bytes, 1);
  EXPECT(mprotect(memory + MIB, 4096, PROT_NONE) == 0);
  const void *moved = mremap(memory, Bytes, Bytes, MREMAP_MAYMOVE | MREMAP_FIXED, target);
#ifdef PLAIN
  if (moved == MAP_FAILED && errno == EFAULT)
    return; // Before Linux 6.17.
#endif
  EXPECT(moved == target);
  EXPECT(mprotect(target + MIB, 4096, ReadWrite) == 0 && holdsPattern(target, Bytes, 1));
  EXPECT(munmap(target, Bytes) == 0);
}

static void segmentReplacesReservation(void) {
  const int segment = shmget(IPC_PRIVATE, Bytes, 0600);
  char *first = shmat(segment, NULL, 0);
  EXPECT(shmctl(segment, IPC_RMID, NULL) == 0 && first != MAP_FAILED);
  first[0] = 7;
  char *second = map(Bytes, PROT_NONE, 0);
  EXPECT(shmat(segment, second, SHM_REMAP) == second && mprotect(second, Bytes, ReadWrite) == 0);
  EXPECT(second[0] == 7 && shmdt(first) == 0 && shmdt(second) == 0);
}

static void lockedMemoryIsNotDropped(void) {
  char *memory = map(Bytes, ReadWrite, 0);
  memory[0] = 7;
  EXPECT(mlock(memory, 4096) == 0 && madvise(memory, 4096, MADV_DONTNEED) != 0 && errno == EINVAL);
  EXPECT(memory[0] == 7 && munmap(memory, Bytes) == 0);
}

/* Linux 6.11's MAP_DROPPABLE, which a kernel takes at any size or at none. */
static void droppable(void) {
  enum { Flags = 0x08 | MAP_ANONYMOUS };
  EXPECT((mmap(NULL, 4096, ReadWrite, Flags, -1, 0) == MAP_FAILED) ==
         (mmap(NULL, Bytes, ReadWrite, Flags, -1, 0) == MAP_FAILED));
}

int main(void) {
  noPromiseIsNeeded();
  queueGivesBackItsStart();
  grownPartIsWipedToo();
  movesWithItsGuard();
  segmentReplacesReservation();
  lockedMemoryIsNotDropped();
  droppable();
  return 0;
}
