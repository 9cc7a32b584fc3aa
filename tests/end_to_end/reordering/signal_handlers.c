// A program that has handlers is reordered, and each handler sees a state that the plain build
// could have had: for a timer, for a fault, and after it has left by longjmp.
// RUN: pagehint-cc %flags %s -o %t && export PAGEHINT_STATS=%t.json PAGEHINT_MEMORY_LIMIT=24M
// RUN: for kind in idle timer once fault; do %t $kind && %expect %t.json 'passes_saved >= 8' || exit 1; done
// RUN: %t protected && %expect %t.json 'nests_deferred == 0'
#include "checks.h"

#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <unistd.h>

enum { Count = 6 << 20, Steps = 30, FaultingStep = 20 };

/* They are not static, so that the compiler stores them in each step. */
double *values;
long steps;
const char *closed;

static const char *kind;
static volatile sig_atomic_t signals;
static sigjmp_buf outside;

static int is(const char *name) { return strcmp(kind, name) == 0; }

static void expectPlainState(void) {
  for (long index = 0; index < Count; index += Count / 7)
    EXPECT(values[index] == (double)steps || values[index] == (double)steps + 1);
}

static void look(int number, siginfo_t *information, void *context) {
  (void)context;
  EXPECT(information->si_signo == number && gettid() == getpid());
  expectPlainState();
  signals++;
  if (number == SIGSEGV)
    siglongjmp(outside, 1);
}

/* The kernel would give this thread any signal that the first had blocked. */
static void *stayIdle(void *unused) {
  for (;;)
    pause();
  return unused;
}

/* Returns once all steps are done, and with `untilSignal` one has come. */
__attribute__((noinline)) long run(int untilSignal, long faultingStep) {
  long sum = 0;
  while (steps < Steps || (untilSignal && signals == 0)) {
    for (long index = 0; index < Count; index++)
      values[index] += 1;
    if (++steps == faultingStep)
      sum += *(const volatile char *)closed;
  }
  return sum;
}

int main(int count, char **arguments) {
  EXPECT(count == 2);
  kind = arguments[1];
  values = mmap(NULL, Count * sizeof *values, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
                -1, 0);
  closed = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  pthread_t thread;
  EXPECT(pthread_create(&thread, NULL, stayIdle, NULL) == 0);
  struct sigaction action = {.sa_sigaction = look,
                             .sa_flags = (int)(SA_SIGINFO | (is("once") ? SA_RESETHAND : 0))};
  EXPECT(sigaction(SIGALRM, &action, NULL) == 0 && sigaction(SIGSEGV, &action, NULL) == 0);
  if (is("protected"))
    EXPECT(mprotect(values + Count / 2, 1, PROT_READ) == 0);
  const int isTimed = is("timer") || is("once");
  if (isTimed)
    setitimer(ITIMER_REAL, &(struct itimerval){{0, is("timer") ? 100000 : 0}, {0, 30000}}, NULL);

  if (sigsetjmp(outside, 1) == 0)
    run(isTimed, is("fault") ? FaultingStep : -1);
  setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
  expectPlainState();
  EXPECT(is("protected") ? steps == 0 : is("fault") ? steps == FaultingStep : steps >= Steps);
  EXPECT((signals == 0) == is("idle"));
  EXPECT(sigaction(SIGALRM, NULL, &action) == 0);
  EXPECT(is("once") ? action.sa_handler == SIG_DFL : action.sa_sigaction == look);
  return 0;
}
