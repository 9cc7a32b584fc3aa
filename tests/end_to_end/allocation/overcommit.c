// What is allocated and never touched costs no budget and no disk, and needs no usable scratch.
// REQUIRES: cgroup, ptrace, long
// RUN: pagehint-cc %flags -mcmodel=medium %s -o %t
// RUN: export PAGEHINT_STATS=%t.json
// DEFINE: %{run} = pagehint run --limit 256M --output %t.summary --
// RUN: for kind in static heap; do %{run} %t $kind 2>&1 | count 0 && \
// RUN:   %expect %t.json 'peak_scratch_bytes == 0' 'not paging' || exit 1; done
// RUN: %{run} env PAGEHINT_SCRATCH_DIR=/dev/shm %t static 2>&1 | count 0
//
// Paging starts when the memory is touched after all, however that is done.
// RUN: for kind in hinted unhinted read fread populate; do \
// RUN:   %{run} %t $kind 600 && %expect %t.json 'peak_scratch_bytes > 500 * MiB' || exit 1; done
//
// Under a limit that leaves no time to react, it is scratch at once. That has no disk space yet.
// RUN: pagehint run --limit 64M -- %t unreserved
// RUN: pagehint run --limit 64M -- env PAGEHINT_SCRATCH_DIR=/dev/shm %t heap 2>&1 | FileCheck %s
// CHECK: data stays in memory, {{.*}} 64 MiB: {{.*}} it is a tmpfs
#include "out_of_core.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

enum { Declared = 32768, Used = 2048 };
static double grid[Declared][Declared];

/* A problem that is smaller than the largest uses the start of each row. */
static void useCorner(double (*rows)[Declared]) {
  for (int row = 0; row < Used; row++)
    for (int column = 0; column < Used; column++)
      rows[row][column] = row + column;
  for (int row = 0; row < Used; row++)
    EXPECT(rows[row][Used - 1] == row + Used - 1);
}

static size_t scratchOnDisk(void) {
  struct stat status;
  struct statvfs disk;
  EXPECT(fstat(900, &status) == 0 && status.st_nlink == 0 && fstatvfs(900, &disk) == 0);
  // On a disk that is nearly full, space is reserved.
  return disk.f_bavail * disk.f_frsize < 2 * sizeof grid ? 0 : status.st_blocks * 512;
}

static void touchAll(const char *how, size_t bytes) {
  const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE;
  char *data = strcmp(how, "populate") == 0
                   ? mmap(NULL, bytes, PROT_READ | PROT_WRITE, flags, -1, 0)
                   : malloc(bytes);
  if (strcmp(how, "read") == 0)
    EXPECT(read(open("/dev/zero", O_RDONLY), data, bytes) == (ssize_t)bytes);
  else if (strcmp(how, "fread") == 0)
    EXPECT(fread(data, 1, bytes, fopen("/dev/zero", "r")) == bytes);
  if (strcmp(how, "hinted") == 0) {
    fillPattern(data, bytes, 1);
    EXPECT(holdsPattern(data, bytes, 1));
  } else {
    fillUnhinted(data, bytes, 7);
    EXPECT(holdsOnly(data, bytes, 7));
  }
}

int main(int argc, char **argv) {
  if (argc == 3) {
    touchAll(argv[1], mebibytesFrom(argv[2]));
  } else if (strcmp(argv[1], "static") == 0) {
    useCorner(grid);
  } else if (strcmp(argv[1], "heap") == 0) {
    useCorner(calloc(Declared, sizeof *grid));
  } else {
    fillPattern(grid, 100 * MIB, 1);
    EXPECT(holdsPattern(grid, 100 * MIB, 1) && scratchOnDisk() < 200 * MIB);
  }
  return 0;
}
