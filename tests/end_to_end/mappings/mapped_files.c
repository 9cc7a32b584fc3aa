// Files that the program maps itself are hinted, and hold what they would have held.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 64M -- %t %t.data
// RUN: %expect %t.json 'files_mapped >= 3' 'scratch_allocations == 0' 'blocks_fetched > 250' \
// RUN:   'blocks_evicted > 150'
#include "checks.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static const size_t Bytes = 192 * MIB + 4000;

static char *map(int file, size_t bytes, int protection, int flags) {
  char *memory = mmap(NULL, bytes, protection, flags, file, 0);
  EXPECT(memory != MAP_FAILED);
  return memory;
}

static int isLockedByThisProcess(int file) {
  const pid_t child = fork();
  if (child == 0)
    _exit(lockf(file, F_TEST, 0) == 0);
  int status = 0;
  return waitpid(child, &status, 0) == child && status == 0;
}

static void leaseSurvives(const char *name, int isTakenFirst) {
  const size_t bytes = 8 * MIB;
  const int file = open(name, O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(ftruncate(file, (off_t)bytes) == 0);
  EXPECT(!isTakenFirst || fcntl(file, F_SETLEASE, F_WRLCK) == 0);
  char *memory = map(file, bytes, PROT_READ, MAP_SHARED);
  EXPECT(isTakenFirst || fcntl(file, F_SETLEASE, F_WRLCK) == 0);
  const int other = open(".", O_RDWR | O_TMPFILE, 0600);
  EXPECT(ftruncate(other, (off_t)Bytes) == 0);
  char *startsPaging = map(other, Bytes, PROT_READ, MAP_SHARED);
  EXPECT(digest(memory, MIB) == 0 && fcntl(file, F_GETLEASE) == F_WRLCK);
  EXPECT(munmap(startsPaging, Bytes) == 0 && close(other) == 0);
  EXPECT(munmap(memory, bytes) == 0 && close(file) == 0 && unlink(name) == 0);
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  leaseSurvives(argv[1], 0);
  leaseSurvives(argv[1], 1);
  const int file = open(argv[1], O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(file >= 0 && unlink(argv[1]) == 0 && ftruncate(file, (off_t)Bytes) == 0);
  EXPECT(lockf(file, F_LOCK, 0) == 0);

  char *shared = map(file, Bytes / 2, PROT_READ | PROT_WRITE, MAP_SHARED);
  fillPattern(shared, Bytes / 2, 5);
  EXPECT((shared = mremap(shared, Bytes / 2, Bytes, MREMAP_MAYMOVE)) != MAP_FAILED);
  EXPECT(holdsPattern(shared, Bytes / 2, 5));
  fillPattern(shared, Bytes, 1);
  EXPECT(munmap(shared, Bytes) == 0);

  // Changes to a private mapping survive a release, and never reach the file.
  char *private = map(file, Bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE);
  fillPattern(private, 8 * MIB, 2);
  const uint64_t before = digest(private, Bytes);
  EXPECT(holdsPattern(private, 8 * MIB, 2) && digest(private, Bytes) == before);
  EXPECT(munmap(private, Bytes) == 0);
  EXPECT(isLockedByThisProcess(file));

  const char *readOnly = map(file, Bytes, PROT_READ, MAP_SHARED);
  EXPECT(close(file) == 0);
  EXPECT(holdsPattern(readOnly, Bytes, 1));
  return 0;
}
