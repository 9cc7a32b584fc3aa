// Any address and length may be passed to the API, with any flags, priority and tag.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=48M PAGEHINT_STATS=%t.json timeout 100 %t
// RUN: %expect %t.json 'prefetch_hints > 2000' 'blocks_fetched > 50'
#include "checks.h"

#include <errno.h>
#include <pagehint/hint_abi.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static const size_t Bytes = 96 * MIB;

/* An extreme, a power of two, or an address in use, give or take a little. */
static uintptr_t wild(const uintptr_t *bases, size_t count) {
  const uintptr_t base =
      lrand48() % 3 == 0 ? (uintptr_t)1 << lrand48() % 64 : bases[lrand48() % count];
  const uintptr_t value = base + (lrand48() % 2 == 0 ? lrand48() % 3 - 1 : lrand48() % Bytes);
  return lrand48() % 4 == 0 ? -value : value;
}

/* A length that is a negative number in disguise must not pass for a job well done. */
static int faultsOnImpossibleLength(int moves) {
  const pid_t child = fork();
  if (child == 0) {
    char *memory = mmap(NULL, 3 * MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    EXPECT(memory != MAP_FAILED && mprotect(memory + 2 * MIB, MIB, PROT_NONE) == 0);
    EXPECT(setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) == 0);
    if (moves)
      pagehint_memmove(memory, memory + MIB, -MIB, 0, 0, 1);
    else
      pagehint_memset(memory, 1, -MIB, 0, 1);
    _exit(0);
  }
  int status = 0;
  return waitpid(child, &status, 0) == child && WIFSIGNALED(status) && WTERMSIG(status) == SIGSEGV;
}

int main(void) {
  EXPECT(faultsOnImpossibleLength(0) && faultsOnImpossibleLength(1));
  char onStack[1 << 16];
  void *paged = malloc(Bytes);
  void *ordinary = malloc(2 * MIB);
  fillPattern(paged, Bytes, 1);
  fillPattern(ordinary, 2 * MIB, 2);
  fillPattern(onStack, sizeof onStack, 3);
  const uintptr_t bases[] = {0,
                             (uintptr_t)paged,
                             (uintptr_t)paged,
                             (uintptr_t)ordinary,
                             (uintptr_t)onStack,
                             (uintptr_t)main,
                             (uintptr_t)1 << 48,
                             PTRDIFF_MAX};
#define NUMBER wild(bases, sizeof bases / sizeof *bases)
#define ADDRESS ((const void *)NUMBER) // NOLINT(performance-no-int-to-ptr)
  for (int round = 0; round < 4000; round++) {
    const pagehint_tag tag = round % 5 == 0 ? NUMBER : (pagehint_tag)round % 7;
    errno = EDOM;
    if (round % 2 == 0)
      pagehint_plan_sweep(ADDRESS, NUMBER, NUMBER, NUMBER, NUMBER, tag);
    pagehint_prefetch_block(ADDRESS, NUMBER, NUMBER, tag);
    pagehint_prefetch_release_block(ADDRESS, NUMBER, NUMBER, ADDRESS, NUMBER, NUMBER, tag);
    pagehint_release_block(ADDRESS, NUMBER, NUMBER, tag);
    pagehint_plan_reuse(NUMBER, NUMBER, NUMBER);
    pagehint_plan_indirect(ADDRESS, tag);
    pagehint_prefetch_indirect(ADDRESS, NUMBER, tag);
    EXPECT(errno == EDOM);
    if (round % 50 == 0)
      usleep(1000);
  }
  EXPECT(holdsPattern(paged, Bytes, 1) && holdsPattern(ordinary, 2 * MIB, 2));
  EXPECT(holdsPattern(onStack, sizeof onStack, 3));
  free(ordinary);
  free(paged);
  return 0;
}
