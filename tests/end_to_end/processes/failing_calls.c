// Whichever system call fails, and so whichever of the runtime's own allocations, the program gets
// the right result, an error from its own call, or a clear stop.
// REQUIRES: ptrace, seccomp_listener, long
// RUN: pagehint-cc %flags %s -o %t
// RUN: clang %flags %inputs/fail_calls.c -o %t.fail_calls
// RUN: env PAGEHINT_MEMORY_LIMIT=8M PAGEHINT_IO=threads %t.fail_calls 1 %t | FileCheck %s
// CHECK: {{^([4-9]|1.)[0-9]}} runs, 0 failures
#include "out_of_core.h"

#include <pagehint/pagehint.h>
#include <pthread.h>
#include <sys/mman.h>

enum { Refused = 3, Nodes = 3000, NodeBytes = 1000 };

static void exitIfRefused(int isRefused, const char *call) {
  if (isRefused) {
    perror(call);
    _exit(Refused);
  }
}

static void *granted(void *memory) {
  exitIfRefused(memory == NULL || memory == MAP_FAILED, "allocating");
  return memory;
}

static volatile long *counters;
static volatile int stopping;
static long rounds;

static void *count(void *unused) {
  for (; !stopping; rounds++, usleep(100))
    for (size_t word = 0; word < 2 * MIB / 8; word += 512)
      counters[word]++;
  return unused;
}

static void forkAndDiverge(char *data, size_t bytes, void *node) {
  int ends[2];
  exitIfRefused(pipe(ends) != 0, "pipe");
  const pid_t child = fork();
  exitIfRefused(child < 0, "fork");
  if (child == 0) {
    char letter = 0;
    exitIfRefused(read(ends[0], &letter, 1) != 1, "read");
    EXPECT(holdsPattern(data, bytes, 1) && holdsPattern(node, NodeBytes, 0));
    fillPattern(data, bytes, 9);
    fillPattern(node, NodeBytes, 9);
    _exit(0);
  }
  fillPattern(data, bytes, 2);
  int status = 0;
  EXPECT(write(ends[1], "", 1) == 1 && waitpid(child, &status, 0) == child && WIFEXITED(status));
  if (status != 0)
    _exit(WEXITSTATUS(status));
}

int main(void) {
  getsid(-1);
  void *nodes[Nodes];
  for (int index = 0; index < Nodes; index++)
    fillPattern(nodes[index] = granted(malloc(NodeBytes)), NodeBytes, index);
  counters = granted(calloc(2 * MIB, 1));
  pthread_t counter;
  exitIfRefused(pthread_create(&counter, NULL, count, NULL) != 0, "pthread_create");

  char *data = granted(malloc(4 * MIB));
  fillPattern(data, 4 * MIB, 1);
  data = granted(realloc(data, 6 * MIB));
  fillPattern(data + 4 * MIB, 2 * MIB, 1 + 4 * MIB / 8);
  forkAndDiverge(data, 6 * MIB, nodes[0]);

  char *mapped =
      granted(mmap(NULL, 6 * MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  fillPattern(mapped, 6 * MIB, 3);
  pagehint_mark_discardable(mapped, 2 * MIB);
  pagehint_mark_needed(mapped, 2 * MIB);
  fillPattern(mapped, 2 * MIB, 3);
  exitIfRefused(madvise(mapped + 5 * MIB, MIB, MADV_DONTNEED) != 0, "madvise");
  mapped = granted(mremap(mapped, 6 * MIB, 8 * MIB, MREMAP_MAYMOVE));
  EXPECT(holdsPattern(data, 6 * MIB, 2));
  free(data);
  EXPECT(holdsOnly(granted(calloc(6 * MIB, 1)), 6 * MIB, 0));
  EXPECT(holdsPattern(mapped, 5 * MIB, 3) && holdsOnly(mapped + 5 * MIB, 3 * MIB, 0));

  stopping = 1;
  pthread_join(counter, NULL);
  for (size_t word = 0; word < 2 * MIB / 8; word += 512)
    EXPECT(counters[word] == rounds);
  for (int index = 0; index < Nodes; index++)
    EXPECT(holdsPattern(nodes[index], NodeBytes, index));
  return 0;
}
