// A thread may leave any call that the runtime stands in for: by cancellation, or from a signal
// handler by pthread_exit or longjmp. Its clean-ups run, and the runtime goes on working.
// REQUIRES: ptrace
// RUN: pagehint-cc %flags -fexceptions %s -o %t && %t
// RUN: env PAGEHINT_MEMORY_LIMIT=32M PAGEHINT_STATS=%t.json %t && %expect %t.json 'stops >= 100'
#include "blocking_calls.h"
#include "forced_moves.h"

#include <pthread.h>
#include <setjmp.h>
#include <stdatomic.h>

enum Exit { Cancel, EndThread, Jump };

static atomic_int caller, cleanUps;
static enum Exit way;
static sigjmp_buf outside;

static void leave(int number) {
  (void)number;
  if (way == Jump)
    siglongjmp(outside, 1);
  pthread_exit(NULL); // NOLINT(bugprone-signal-handler)
}

static void cleanUp(void *unused) {
  (void)unused;
  cleanUps++;
}

static void *makeCall(void *row) {
  pthread_cleanup_push(cleanUp, NULL);
  if (sigsetjmp(outside, 1) == 0) {
    caller = gettid();
    // Some time out.
    for (;;)
      ((const struct BlockingCall *)row)->call();
  }
  pthread_cleanup_pop(1);
  return NULL;
}

static void check(const struct BlockingCall *row) {
  prepareCall(row);
  caller = cleanUps = 0;
  pthread_t thread;
  EXPECT(pthread_create(&thread, NULL, makeCall, (void *)row) == 0);
  while (caller == 0 || !isAtRest(caller))
    usleep(200);
  forceMove();
  EXPECT((way == Cancel ? pthread_cancel(thread) : pthread_kill(thread, SIGUSR1)) == 0);
  void *status = NULL;
  EXPECT(pthread_join(thread, &status) == 0);
  EXPECT(cleanUps == 1 && (status == PTHREAD_CANCELED) == (way == Cancel));
  close(near);
  close(far);
}

int main(void) {
  EXPECT(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = leave}, NULL) == 0);
  forceMove();
  for (const struct BlockingCall *row = BlockingCalls; row < BlockingCalls + BlockingCallCount;
       row++)
    for (way = Cancel; way <= Jump; way++) {
      const int isCancellationPoint = row->call != callSemop && row->call != timeSemop &&
                                      row->call != callSendfile &&
                                      strstr(row->name, "syscall") == NULL;
      // A jump would leave the stream locked.
      const int hasStream = row->call == callFread || row->call == callFwrite;
      if (way == Cancel ? isCancellationPoint : way == EndThread || !hasStream)
        check(row);
    }
  return 0;
}
