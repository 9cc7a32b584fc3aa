// fork copies no scratch until it is written, and parent and child never see each other's writes.
// REQUIRES: cgroup, ptrace, long
// RUN: pagehint-cc %flags %s -o %t
// RUN: rm -rf %t.stats && mkdir %t.stats
// DEFINE: %{run} = env PAGEHINT_STATS=%t.stats/%%p.json pagehint run --limit 256M -- %t
// RUN: %{run} exec && %{run} readers
// RUN: for file in %t.stats/*; do %expect $file 'bytes_copied_for_fork == 0' || exit 1; done
// RUN: %{run} writers
// RUN: %{run} frees
#include "out_of_core.h"

#include <sys/mman.h>

static const size_t Bytes = 512 * MIB;
static char *data;

static void execs(void) {
  for (uint64_t round = 1; round < 4; round++) {
    const pid_t child = fork();
    if (child == 0)
      _exit(execl("/bin/true", "true", NULL));
    // The parent's own stores go back to scratch.
    data[MIB] ^= 1;
    expectSuccess(child);
    data[MIB] ^= 1;
    EXPECT(holdsPattern(data, Bytes, round));
    fillPattern(data, Bytes, round + 1);
  }
}

static void readers(void) {
  pid_t children[2];
  for (int index = 0; index < 2; index++)
    if ((children[index] = fork()) == 0) {
      EXPECT(holdsPattern(data, Bytes, 1));
      data[0] = 0;
      exit(0);
    }
  expectSuccess(children[0]);
  expectSuccess(children[1]);
  EXPECT(holdsPattern(data, Bytes, 1));
}

/* Runs `inParent`, and only then lets the child check what it inherited and run `inChild`. */
static void besideChild(void (*inParent)(void), void (*inChild)(void)) {
  int ends[2];
  EXPECT(pipe(ends) == 0);
  const pid_t child = fork();
  if (child == 0) {
    // As a daemon would.
    EXPECT(dup2(ends[0], 3) == 3);
    closefrom(4);
    char letter = 0;
    EXPECT(read(3, &letter, 1) == 1 && holdsPattern(data, Bytes, 1));
    inChild();
    _exit(0);
  }
  inParent();
  EXPECT(write(ends[1], "", 1) == 1);
  expectSuccess(child);
}

static void writeBothWays(void) {
  const int value = getpid() % 200 + 1;
  fillUnhinted(data, Bytes / 2, value);
  fillPattern(data + Bytes / 2, Bytes / 2, value);
  EXPECT(holdsOnly(data, Bytes / 2, value) && holdsPattern(data + Bytes / 2, Bytes / 2, value));
}

static void freeAndReuse(void) {
  EXPECT(madvise(data + MIB, 8 * MIB, MADV_DONTNEED) == 0 && holdsOnly(data + MIB, 8 * MIB, 0));
  free(data);
  data = calloc(Bytes, 1);
  EXPECT(holdsOnly(data, Bytes, 0));
  fillPattern(data, Bytes, 2);
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  data = aligned_alloc(4096, Bytes);
  fillPattern(data, Bytes, 1);
  if (strcmp(argv[1], "exec") == 0) {
    execs();
  } else if (strcmp(argv[1], "readers") == 0) {
    readers();
  } else if (strcmp(argv[1], "writers") == 0) {
    besideChild(writeBothWays, writeBothWays);
    EXPECT(holdsOnly(data, Bytes / 2, getpid() % 200 + 1));
  } else {
    besideChild(freeAndReuse, freeAndReuse);
    EXPECT(holdsPattern(data, Bytes, 2));
  }
  return 0;
}
