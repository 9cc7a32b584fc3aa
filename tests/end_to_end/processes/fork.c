// A child never shares its parent's scratch, however it is made and whatever runs around fork.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=32M timeout 120 %t | FileCheck %s
// CHECK: finished
#include "checks.h"

#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

static const size_t Bytes = 40 * MIB;
static volatile char *data;

static void allocateBeforeFork(void) {
  void *volatile large = malloc(2 * MIB);
  free(large);
}

static void overwriteInChild(void) { data[MIB] = 0; }

/* This runs before any library's constructor. */
static void registerEarly(void) { pthread_atfork(allocateBeforeFork, NULL, overwriteInChild); }
__attribute__((section(".preinit_array"), used)) static void (*const Early)(void) = registerEarly;

static int statusOf(pid_t child) {
  if (child == 0) {
    data[MIB] = 1;
    _exit(0);
  }
  int status = 0;
  EXPECT(waitpid(child, &status, 0) == child && data[MIB] == 42);
  return status;
}

static void guardPagesStay(void) {
  EXPECT(mprotect((char *)data + 2 * MIB, 4096, PROT_NONE) == 0);
  const pid_t child = fork();
  if (child == 0)
    data[2 * MIB] = 1;
  const int status = statusOf(child);
  EXPECT(WIFSIGNALED(status) && WTERMSIG(status) == SIGSEGV);
}

static void forkHere(void) { EXPECT(statusOf(fork()) == 0); }

static void *forkWhileCancelled(void *child) {
  pthread_cancel(pthread_self());
  if ((*(pid_t *)child = fork()) == 0)
    _exit(0);
  return NULL;
}

static void forkIsNoCancellationPoint(void) {
  pid_t child = -1;
  pthread_t thread;
  EXPECT(pthread_create(&thread, NULL, forkWhileCancelled, &child) == 0);
  EXPECT(pthread_join(thread, NULL) == 0 && statusOf(child) == 0);
}

static void forkOnAllocatedStack(void) {
  ucontext_t caller;
  ucontext_t coroutine;
  getcontext(&coroutine);
  coroutine.uc_stack = (stack_t){.ss_sp = malloc(10 * MIB), .ss_size = 10 * MIB};
  coroutine.uc_link = &caller;
  makecontext(&coroutine, forkHere, 0);
  swapcontext(&caller, &coroutine);
  free(coroutine.uc_stack.ss_sp);
}

static volatile sig_atomic_t handlerForks;

// NOLINTBEGIN(bugprone-signal-handler): the check is older than _Fork
static void forkInHandler(int number) {
  const pid_t child = _Fork();
  if (child == 0) {
    data[MIB] = 1;
    _Exit(0);
  }
  int status = -1;
  if (number != SIGALRM || waitpid(child, &status, 0) != child || status != 0 || data[MIB] != 42)
    _Exit(1);
  if (++handlerForks < 20)
    ualarm(500, 0);
}
// NOLINTEND(bugprone-signal-handler)

static void forkInterruptsMalloc(void) {
  signal(SIGALRM, forkInHandler);
  ualarm(500, 0);
  for (size_t round = 0; handlerForks < 20; round++) {
    void *volatile memory = malloc(round % 1000 == 0 ? 2 * MIB : 5000);
    free(memory);
  }
}

static void *forkOnThread(void *unused) {
  forkHere();
  return unused;
}

static void forkOnThreadWithAllocatedStack(void) {
  void *stack = malloc(10 * MIB);
  pthread_attr_t attributes;
  pthread_t thread;
  EXPECT(pthread_attr_init(&attributes) == 0 &&
         pthread_attr_setstack(&attributes, stack, 10 * MIB) == 0);
  EXPECT(pthread_create(&thread, &attributes, forkOnThread, NULL) == 0 &&
         pthread_join(thread, NULL) == 0);
  free(stack);
}

int main(void) {
  data = aligned_alloc(4096, Bytes);
  data[MIB] = 42;
  forkHere();
  EXPECT(statusOf(_Fork()) == 0);
  forkIsNoCancellationPoint();
  guardPagesStay();
  forkOnAllocatedStack();
  forkOnThreadWithAllocatedStack();
  forkInterruptsMalloc();

  // Scratch also answers madvise as ordinary memory does.
  EXPECT(madvise((char *)data + MIB, 4096, MADV_DONTNEED) == 0 && data[MIB] == 0);
  EXPECT(madvise((char *)data + MIB, 4096, MADV_FREE) == 0);
  puts("finished");
  return 0;
}
