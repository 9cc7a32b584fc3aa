// Anonymous mappings outgrow the limit, are hinted, and answer every call as the kernel's do. The
// run of plain clang's build shows that these are the kernel's answers.
// REQUIRES: cgroup
// RUN: clang %flags %s -o %t.plain && %t.plain
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 64M -- %t
// RUN: %expect %t.json 'blocks_fetched > 200' 'peak_scratch_bytes < 300 * MiB'
#include "checks.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static const size_t Bytes = 96 * MIB;
enum { ReadWrite = PROT_READ | PROT_WRITE };

static char *map(void *address, size_t bytes, int protection, int flags) {
  char *memory = mmap(address, bytes, protection, flags | MAP_ANONYMOUS, -1, 0);
  EXPECT(memory != MAP_FAILED);
  return memory;
}

static int statusOfStoreInChild(volatile char *address) {
  const pid_t child = fork();
  if (child == 0) {
    *address = 99;
    _exit(0);
  }
  int status = 0;
  EXPECT(waitpid(child, &status, 0) == child);
  return status;
}

static void partsComeAndGo(void) {
  char *memory = map(NULL, Bytes, ReadWrite, MAP_PRIVATE | MAP_POPULATE);
  fillPattern(memory, Bytes, 0);
  char *hole = memory + 5 * MIB + 4096;
  EXPECT(munmap(hole, 30 * MIB) == 0);
  EXPECT(digest(map(hole, 30 * MIB, ReadWrite, MAP_PRIVATE | MAP_FIXED_NOREPLACE), 30 * MIB) == 0);
  EXPECT(holdsPattern(memory, hole - memory, 0));
  char *rest = hole + 30 * MIB;
  EXPECT(holdsPattern(rest, memory + Bytes - rest, (rest - memory) / 8));

  EXPECT(madvise(rest, 8192, MADV_DONTNEED) == 0 && digest(rest, 8192) == 0 && rest[8200] != 0);
  EXPECT(madvise(rest, 8192, MADV_REMOVE) == -1 && errno == EINVAL);
  EXPECT(madvise(memory, 8192, MADV_WIPEONFORK) == 0 && holdsPattern(memory, 8192, 0));
  EXPECT(statusOfStoreInChild(rest) == 0 && *rest == 0);
  EXPECT(munmap(memory, Bytes) == 0);
}

/* MADV_GUARD_INSTALL and MADV_GUARD_REMOVE, which came with Linux 6.13. */
static void guardRegions(void) {
  enum { InstallGuard = 102, RemoveGuard = 103 };
  if (madvise(NULL, 0, InstallGuard) != 0) {
    puts("skipped: this kernel has no guard regions");
    return;
  }
  char *movesLater = map(NULL, 8 * MIB, ReadWrite, MAP_PRIVATE);
  fillPattern(movesLater, 8 * MIB, 0);
  EXPECT(madvise(movesLater + MIB, 4096, InstallGuard) == 0);
  char *paged = map(NULL, Bytes, ReadWrite, MAP_PRIVATE);
  fillPattern(paged, Bytes, 0);
  EXPECT(madvise(paged + MIB, 4096, InstallGuard) == 0);

  char *const both[] = {movesLater, paged};
  for (int index = 0; index < 2; index++) {
    char *guard = both[index] + MIB;
    EXPECT(WIFSIGNALED(statusOfStoreInChild(guard)) && holdsPattern(both[index], MIB, 0));
    EXPECT(madvise(guard, 4096, RemoveGuard) == 0 && digest(guard, 4096) == 0);
  }
  EXPECT(munmap(movesLater, 8 * MIB) == 0 && munmap(paged, Bytes) == 0);
}

static void growsAndMoves(void) {
  char *memory = map(NULL, 4096, ReadWrite, MAP_PRIVATE);
  size_t held = 4096;
  fillPattern(memory, held, 0);
  for (size_t bytes = 8192; held < Bytes; bytes += bytes < 80 * MIB ? bytes / 8192 * 4096 : 40960) {
    EXPECT((memory = mremap(memory, held, bytes, MREMAP_MAYMOVE)) != MAP_FAILED);
    EXPECT(digest(memory + held, bytes - held) == 0);
    fillPattern(memory + held, bytes - held, held / 8);
    held = bytes;
  }
  EXPECT(holdsPattern(memory, held, 0));

  char *target = map(NULL, 2 * Bytes, PROT_NONE, MAP_PRIVATE) + 4096;
  EXPECT(mremap(memory, held, Bytes, MREMAP_MAYMOVE | MREMAP_FIXED, target) == target);
  EXPECT(mremap(target, Bytes, Bytes + MIB, 0) == MAP_FAILED && errno == ENOMEM);
  EXPECT(mremap(target, Bytes, Bytes - MIB, 0) == target &&
         mremap(target, Bytes - MIB, Bytes, 0) == target);
  EXPECT(holdsPattern(target, Bytes - MIB, 0) && digest(target + Bytes - MIB, MIB) == 0);

  memory = mremap(target, Bytes, Bytes, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, NULL);
  EXPECT(memory != MAP_FAILED && holdsPattern(memory, Bytes - MIB, 0) && digest(target, MIB) == 0);
  EXPECT(munmap(memory, Bytes) == 0 && munmap(target - 4096, 2 * Bytes) == 0);
}

static void reservedThenCommitted(void) {
  char *memory = map(NULL, (size_t)1 << 40, PROT_NONE, MAP_PRIVATE | MAP_NORESERVE);
  for (size_t offset = 0; offset < Bytes; offset += MIB / 2) {
    EXPECT(mprotect(memory + offset, MIB / 2, ReadWrite) == 0);
    fillPattern(memory + offset, MIB / 2, offset / 8);
  }
  EXPECT(mprotect(memory, Bytes, PROT_NONE) == 0 && mprotect(memory, Bytes, ReadWrite) == 0);
  EXPECT(holdsPattern(memory, Bytes, 0) && WIFSIGNALED(statusOfStoreInChild(memory + Bytes)));
  EXPECT(munmap(memory, (size_t)1 << 40) == 0);
}

/* No disk holds this, and the program has asked for no promise. */
static void sparse(void) {
  const size_t bytes = (size_t)1 << 45;
  volatile char *memory = map(NULL, bytes, ReadWrite, MAP_PRIVATE | MAP_NORESERVE);
  memory[bytes - 1] = 1;
  EXPECT(memory[0] == 0 && memory[bytes - 1] == 1 && munmap((char *)memory, bytes) == 0);
}

static void sharedWithChildren(void) {
  char *memory = map(NULL, Bytes, ReadWrite, MAP_SHARED);
  fillPattern(memory, Bytes, 3);
  EXPECT(madvise(memory, Bytes, MADV_DONTNEED) == 0 && holdsPattern(memory, Bytes, 3));
  EXPECT(statusOfStoreInChild(memory + MIB) == 0 && memory[MIB] == 99);
  EXPECT(munmap(memory, Bytes) == 0);
}

/* The first of these is what starts the helper threads. */
static void fillsItsOwnGap(void) {
  char *gap = map(NULL, 2 * Bytes, PROT_NONE, MAP_PRIVATE);
  EXPECT(munmap(gap, 2 * Bytes) == 0);
  for (size_t offset = 0; offset < 2 * Bytes; offset += Bytes)
    fillPattern(map(gap + offset, Bytes, ReadWrite, MAP_PRIVATE | MAP_FIXED_NOREPLACE), Bytes,
                offset / 8);
  EXPECT(holdsPattern(gap, 2 * Bytes, 0) && munmap(gap, 2 * Bytes) == 0);
}

static void manySmallOnes(void) {
  enum { Count = 500, ChunkBytes = 260 << 10 };
  char *chunks[Count];
  for (int index = 0; index < Count; index++) {
    EXPECT(digest(chunks[index] = map(NULL, ChunkBytes, ReadWrite, MAP_PRIVATE), ChunkBytes) == 0);
    fillPattern(chunks[index], ChunkBytes, index);
    if (index % 7 == 0) {
      EXPECT(munmap(chunks[index], ChunkBytes) == 0);
      EXPECT(digest(chunks[index] = map(NULL, ChunkBytes, ReadWrite, MAP_PRIVATE), ChunkBytes) ==
             0);
      fillPattern(chunks[index], ChunkBytes, index);
    }
  }
  for (int index = 0; index < Count; index++)
    EXPECT(holdsPattern(chunks[index], ChunkBytes, index) &&
           munmap(chunks[index], ChunkBytes) == 0);
}

int main(void) {
  fillsItsOwnGap();
  manySmallOnes();
  partsComeAndGo();
  guardRegions();
  growsAndMoves();
  reservedThenCommitted();
  sparse();
  sharedWithChildren();
  return 0;
}
