// Data moves to scratch under threads that never rest, and none of them notices.
// REQUIRES: cgroup, ptrace
// RUN: pagehint-cc %flags -fopenmp %s -o %t
// RUN: export PAGEHINT_STATS=%t.json OMP_WAIT_POLICY=active OMP_NUM_THREADS=2
// RUN: for kind in counter openmp waiters timer locked remote; do \
// RUN:   pagehint run --limit 64M --output %t.summary -- %t $kind 256 2>&1 | count 0 && \
// RUN:   %expect %t.json 'allocations_migrated >= 1' 'block_bytes == 2 * MiB' || exit 1; done
//
// Where they cannot be stopped, what they write stays where it is.
// RUN: env PAGEHINT_STOP_THREADS=never PAGEHINT_MEMORY_LIMIT=64M %t counter 128
// RUN: %expect %t.json 'allocations_migrated == 0' 'scratch_allocations == 1'
#include "out_of_core.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/uio.h>

enum { Pages = 12000, PageWords = 512, EarlyBytes = Pages * PageWords * 8 };

static volatile long *early;
static size_t lateBytes;
static atomic_int stopping;
static atomic_long rounds;

static void countOnce(void) {
  for (long page = 0; page < Pages; page++)
    early[page * PageWords]++;
  rounds++;
}

static void outgrow(void) {
  void *late = malloc(lateBytes);
  fillPattern(late, lateBytes, 0);
  EXPECT(holdsPattern(late, lateBytes, 0));
  free(late);
}

static void *count(void *unused) {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, NULL);
  while (!stopping)
    countOnce();
  return unused;
}

static void besideCounter(void) {
  pthread_t counter;
  EXPECT(pthread_create(&counter, NULL, count, NULL) == 0);
  outgrow();
  stopping = 1;
  pthread_join(counter, NULL);
}

static void besideOpenMp(void) {
#pragma omp parallel for
  for (long page = 0; page < Pages; page++)
    early[page * PageWords]++;
  rounds++;
  outgrow();
}

static int pipeEnds[2];

static void *readIntoEarly(void *unused) {
  EXPECT(read(pipeEnds[0], (long *)early + Pages / 2 * PageWords + 1, 8) == 8);
  return unused;
}

/* The kernel does not restart this call by itself. */
static void *pollPipe(void *unused) {
  const int set = epoll_create1(0);
  struct epoll_event event = {.events = EPOLLIN};
  EXPECT(epoll_ctl(set, EPOLL_CTL_ADD, pipeEnds[0], &event) == 0);
  EXPECT(epoll_wait(set, &event, 1, 100000) == 1);
  return unused;
}

static void besideWaiters(void) {
  pthread_t reader;
  pthread_t poller;
  EXPECT(pipe(pipeEnds) == 0);
  EXPECT(pthread_create(&reader, NULL, readIntoEarly, NULL) == 0);
  EXPECT(pthread_create(&poller, NULL, pollPipe, NULL) == 0 && usleep(50000) == 0);
  outgrow();
  const long words[2] = {42, 43};
  EXPECT(write(pipeEnds[1], words, sizeof words) == sizeof words);
  pthread_join(reader, NULL);
  pthread_join(poller, NULL);
  EXPECT(early[Pages / 2 * PageWords + 1] == 42);
}

static void onTimer(int number) { // NOLINT(bugprone-signal-handler)
  if (number == SIGALRM)
    countOnce();
}

static void *takeSignals(void *unused) {
  sigset_t none;
  sigemptyset(&none);
  while (!stopping)
    sigsuspend(&none);
  return unused;
}

static void besideTimer(void) {
  sigset_t alarm;
  sigemptyset(&alarm);
  sigaddset(&alarm, SIGALRM);
  pthread_sigmask(SIG_BLOCK, &alarm, NULL);
  signal(SIGALRM, onTimer);
  const struct itimerval often = {{0, 5000}, {0, 5000}};
  pthread_t taker;
  EXPECT(pthread_create(&taker, NULL, takeSignals, NULL) == 0 &&
         setitimer(ITIMER_REAL, &often, NULL) == 0);
  outgrow();
  stopping = 1;
  pthread_join(taker, NULL);
}

static void withLockedMemory(void) {
  char *locked = (char *)early + 8 * MIB;
  EXPECT(mlock(locked, 4096) == 0);
  outgrow();
  EXPECT(msync(locked - (uintptr_t)locked % 4096, 4096, MS_INVALIDATE) != 0);
}

/* As another MPI rank would, a child puts a new value in every page, again and again. */
static void besideRemoteWriter(void) {
  atomic_long *shared = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  const pid_t parent = getpid();
  prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
  const pid_t child = fork();
  if (child == 0) {
    for (; shared[0] == 0; shared[1]++)
      for (long page = 0, value = 0; page < Pages; page++) {
        const struct iovec local = {&value, 8};
        const struct iovec remote = {(long *)early + page * PageWords, 8};
        EXPECT(process_vm_readv(parent, &local, 1, &remote, 1, 0) == 8 && ++value > 0 &&
               // libfabric makes the call by its number.
               (page % 2 == 0
                    ? process_vm_writev(parent, &local, 1, &remote, 1, 0)
                    : syscall(SYS_process_vm_writev, parent, &local, 1L, &remote, 1L, 0L)) == 8);
      }
    _exit(0);
  }
  while (shared[1] == 0)
    usleep(1000);
  outgrow();
  shared[0] = 1;
  expectSuccess(child);
  rounds = shared[1];
}

int main(int argc, char **argv) {
  EXPECT(argc == 3);
  lateBytes = mebibytesFrom(argv[2]);
  early = calloc(1, EarlyBytes);
  // A child would otherwise keep its own copy of every page.
  if (strcmp(argv[1], "remote") != 0)
    countOnce();
  const struct {
    const char *name;
    void (*run)(void);
  } kinds[] = {{"counter", besideCounter},   {"openmp", besideOpenMp},
               {"waiters", besideWaiters},   {"timer", besideTimer},
               {"locked", withLockedMemory}, {"remote", besideRemoteWriter}};
  for (size_t index = 0; index < sizeof kinds / sizeof *kinds; index++)
    if (strcmp(argv[1], kinds[index].name) == 0)
      kinds[index].run();
  for (long page = 0; page < Pages; page++)
    EXPECT(early[page * PageWords] == rounds);
  return 0;
}
