// The job gives way to a neighbour that grows, in ordinary memory or in the page cache, and takes
// the memory back afterwards.
// REQUIRES: cgroup, long
// RUN: pagehint-cc %flags %s -o %t
// RUN: pagehint run --limit 256M -- timeout 60 %t memory %t.data
// RUN: pagehint run --limit 256M -- timeout 60 %t cache %t.data
#include "resident_bytes.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

static const size_t DataBytes = 512 * MIB;
static const size_t NeighbourBytes = 96 * MIB;

/// Grows by less at a time than the job leaves free.
static void beNeighbour(int usesCache, const char *path) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const int file = open(path, O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(file >= 0 && unlink(path) == 0);
  static char buffer[MIB];
  for (size_t size = MIB; size <= NeighbourBytes; size += MIB) {
    if (usesCache)
      EXPECT(write(file, buffer, MIB) == MIB);
    else
      EXPECT(mmap(NULL, MIB, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0) !=
             MAP_FAILED);
    // The kernel does not count reading one folio twice in a row as using it again.
    for (int again = 0; usesCache && again < 4; again++)
      EXPECT(pread(file, buffer, MIB, again % 2 == 0 ? (off_t)(size - MIB) : 0) == MIB);
    usleep(30000);
  }
  pause();
}

int main(int argc, char **argv) {
  if (argc == 4)
    beNeighbour(strcmp(argv[1], "cache") == 0, argv[2]);
  uint64_t *data = malloc(DataBytes);
  fillPattern(data, DataBytes, 0);
  while (residentBytes(data, DataBytes) < 200 * MIB)
    EXPECT(holdsPattern(data, DataBytes, 0));

  pid_t neighbour = 0;
  char *arguments[] = {argv[0], argv[1], argv[2], "neighbour", NULL};
  EXPECT(posix_spawn(&neighbour, argv[0], NULL, NULL, arguments, environ) == 0);
  // The kernel alone would leave the job all but the neighbour's share of the limit.
  while (residentBytes(data, DataBytes) > 248 * MIB - NeighbourBytes)
    usleep(10000);

  EXPECT(kill(neighbour, SIGKILL) == 0 && waitpid(neighbour, NULL, 0) == neighbour);
  while (residentBytes(data, DataBytes) < 200 * MIB)
    EXPECT(holdsPattern(data, DataBytes, 0));
  free(data);
  return 0;
}
