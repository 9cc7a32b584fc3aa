// SIGKILL at any moment leaves no scratch, and a mapped file holds just what had been written.
// RUN: pagehint-cc %flags %s -o %t
// RUN: rm -rf %t.scratch && mkdir %t.scratch
// RUN: env PAGEHINT_MEMORY_LIMIT=48M PAGEHINT_SCRATCH_DIR=%t.scratch %t %t.data
// RUN: rmdir %t.scratch
#include "checks.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static const size_t Bytes = 96 * MIB;
static const size_t StepBytes = 4 * MIB;

static char *mapWhole(int file, int protection) {
  char *data = mmap(NULL, Bytes, protection, MAP_SHARED, file, 0);
  EXPECT(data != MAP_FAILED);
  return data;
}

/* Between steps it moves an allocation to scratch, makes others there, and frees them. */
static void writeUntilKilled(int file, volatile size_t *done) {
  void *early = malloc(20 * MIB);
  fillPattern(early, 20 * MIB, 0);
  char *data = mapWhole(file, PROT_READ | PROT_WRITE);
  for (; *done < Bytes; *done += StepBytes) {
    void *temporary = malloc(50 * MIB);
    fillPattern(temporary, StepBytes, 0);
    fillPattern(data + *done, StepBytes, 1 + *done / 8);
    EXPECT(holdsPattern(temporary, StepBytes, 0) && holdsPattern(early, MIB, 0));
    free(temporary);
  }
  for (;;)
    pause();
}

static void checkFile(int file, size_t done) {
  const char *data = mapWhole(file, PROT_READ);
  const size_t reached = done < Bytes ? done + StepBytes : Bytes;
  EXPECT(holdsPattern(data, done, 1) && digest(data + reached, Bytes - reached) == 0);
  const uint64_t *words = (const uint64_t *)data;
  for (size_t index = done / 8; index < reached / 8; index++)
    EXPECT(words[index] == 0 || words[index] == patternAt(index, 1));
  EXPECT(munmap((void *)data, Bytes) == 0);
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  volatile size_t *done =
      mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  const int file = open(argv[1], O_RDWR | O_CREAT, 0600);
  EXPECT(file >= 0 && unlink(argv[1]) == 0);
  for (size_t round = 0; round < 12; round++) {
    *done = 0;
    EXPECT(ftruncate(file, 0) == 0 && ftruncate(file, (off_t)Bytes) == 0);
    const pid_t child = fork();
    // To kill, -1 means every process.
    EXPECT(child >= 0);
    if (child == 0)
      writeUntilKilled(file, done);
    while (round >= 4 && *done < (round - 3) * 2 * StepBytes)
      EXPECT(usleep(200) == 0 && waitpid(child, NULL, WNOHANG) == 0);
    usleep(round < 4 ? round * 12000 : round * 300);
    int status = 0;
    EXPECT(kill(child, SIGKILL) == 0 && waitpid(child, &status, 0) == child && status == SIGKILL);
    checkFile(file, *done);
  }
  return 0;
}
