// Calls that change mappings may come from a signal handler, or from a thread during another's
// fork.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=4G timeout 120 %t fits
// RUN: env PAGEHINT_MEMORY_LIMIT=32M timeout 120 %t paged
#include "checks.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ReadWrite = PROT_READ | PROT_WRITE, Anonymous = MAP_PRIVATE | MAP_ANONYMOUS };

static atomic_int isDone;
static atomic_int samples;
static void *_Atomic handedOver;

// NOLINTBEGIN(bugprone-signal-handler): glibc documents these calls as safe
static void takeSample(int number) {
  (void)number;
  munmap(mmap(NULL, 64 << 10, ReadWrite, Anonymous, -1, 0), 64 << 10);
  samples++;
}

static void openWhatWasTouched(int number, siginfo_t *fault, void *context) {
  char *address = fault->si_addr;
  if (number != SIGSEGV || context == NULL ||
      mprotect(address - (uintptr_t)address % MIB, MIB, ReadWrite) != 0)
    _Exit(1);
}
// NOLINTEND(bugprone-signal-handler)

static void *freeForOthers(void *nothing) {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, NULL);
  while (!isDone)
    free(atomic_exchange(&handedOver, NULL));
  return nothing;
}

static void handlerMapsWhileAnotherThreadFrees(void) {
  // From here on the C library takes a mebibyte from its arena.
  void *volatile large = malloc(4 * MIB);
  free(large);
  pthread_t thread;
  EXPECT(pthread_create(&thread, NULL, freeForOthers, NULL) == 0);
  signal(SIGALRM, takeSample);
  ualarm(500, 500);
  static void *volatile held[64];
  for (unsigned random = 1; samples < 2000; random = random * 1103515245 + 12345) {
    if (handedOver == NULL)
      handedOver = malloc(MIB);
    free(held[random >> 26]);
    held[random >> 26] = malloc(2000 + (random >> 8) % 2000);
  }
  ualarm(0, 0);
  isDone = 1;
  EXPECT(pthread_join(thread, NULL) == 0);
}

static void handlerOpensMemoryOnASmallStack(void) {
  // What the kernel puts there depends on the processor.
  const size_t stackBytes = sysconf(_SC_MINSIGSTKSZ) + 4096;
  char *guard = mmap(NULL, MIB, PROT_NONE, Anonymous | MAP_STACK, -1, 0);
  const stack_t stack = {.ss_sp = guard + MIB / 2, .ss_size = stackBytes};
  const struct sigaction action = {.sa_sigaction = openWhatWasTouched,
                                   .sa_flags = SA_SIGINFO | SA_ONSTACK};
  EXPECT(mprotect(stack.ss_sp, stackBytes, ReadWrite) == 0 && sigaltstack(&stack, NULL) == 0 &&
         sigaction(SIGSEGV, &action, NULL) == 0);
  char *heap = mmap(NULL, 65 * MIB, PROT_NONE, Anonymous, -1, 0);
  heap += MIB - (uintptr_t)heap % MIB;
  fillPattern(heap, 64 * MIB, 1);
  EXPECT(holdsPattern(heap, 64 * MIB, 1) && munmap(heap, 64 * MIB) == 0);
  signal(SIGSEGV, SIG_DFL);
}

static void handlersInterruptEachOther(void) {
  static char stackMemory[64 << 10];
  const stack_t stack = {.ss_sp = stackMemory, .ss_size = sizeof stackMemory};
  const struct sigaction action = {.sa_handler = takeSample, .sa_flags = SA_ONSTACK};
  EXPECT(sigaltstack(&stack, NULL) == 0 && sigaction(SIGALRM, &action, NULL) == 0 &&
         sigaction(SIGUSR1, &action, NULL) == 0);
  ualarm(300, 300);
  for (samples = 0; samples < 40000;)
    EXPECT(raise(SIGUSR1) == 0);
  ualarm(0, 0);
}

static void *closeAndOpen(void *page) {
  while (!isDone) {
    EXPECT(mprotect(page, 4096, ReadWrite) == 0 && usleep(500) == 0);
    EXPECT(mprotect(page, 4096, PROT_NONE) == 0 && usleep(500) == 0);
  }
  return NULL;
}

static void threadMakesGuardsDuringFork(void) {
  char *data = aligned_alloc(4096, 40 * MIB);
  fillPattern(data, 40 * MIB, 2);
  pthread_t thread;
  EXPECT(pthread_create(&thread, NULL, closeAndOpen, data + 38 * MIB) == 0);
  for (int round = 0; round < 12; round++) {
    usleep(3000);
    const pid_t child = fork();
    if (child == 0)
      _exit(holdsPattern(data, MIB, 2) ? 0 : 1);
    int status = 0;
    EXPECT(child > 0 && waitpid(child, &status, 0) == child && status == 0);
  }
  isDone = 1;
  EXPECT(pthread_join(thread, NULL) == 0);
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  if (strcmp(argv[1], "fits") == 0) {
    handlerMapsWhileAnotherThreadFrees();
    handlersInterruptEachOther();
  } else {
    handlerOpensMemoryOnASmallStack();
    threadMakesGuardsDuringFork();
  }
  return 0;
}
