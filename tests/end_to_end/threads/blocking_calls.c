// A call that sleeps while memory moves ends as it does in a plain build, with a signal or without.
// REQUIRES: ptrace, long
// RUN: clang %flags %s -o %t.plain && %t.plain > %t.expected
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=32M PAGEHINT_STATS=%t.json %t | diff %t.expected -
// RUN: %expect %t.json 'stops >= 150'
// RUN: FileCheck %s < %t.expected
// CHECK: write to a pipe: all
// CHECK: write to a pipe, with a signal: some
// CHECK: recv: all
// CHECK: epoll_wait for nothing: 0
#include "blocking_calls.h"
#include "forced_moves.h"

#include <pthread.h>
#include <stdatomic.h>

static atomic_int caller, hasEnded;
static long result;
static int error;

static void *makeCall(void *row) {
  caller = gettid();
  result = ((const struct BlockingCall *)row)->call();
  error = errno;
  hasEnded = 1;
  return NULL;
}

static void awaitRest(void) {
  while (caller == 0 || !isAtRest(caller))
    usleep(200);
}

static void ignore(int number) { (void)number; }

static void describe(const struct BlockingCall *row, int isSignalled) {
  printf("%s%s: ", row->name, isSignalled ? ", with a signal" : "");
  if (result < 0)
    puts(strerror(error));
  else if (result > 2L * Part)
    puts(result == Bytes ? "all" : "some");
  else
    printf("%ld\n", result);
  // A count of messages says nothing of their bytes.
  if (result > Messages && buffer[0] != 0)
    EXPECT(memcmp(buffer, pattern, result) == 0);
}

static void check(const struct BlockingCall *row, int isSignalled) {
  // A timeout that started again with each move would never end.
  enum { MostMoves = 200 };
  // A call that misses its signal would sleep for ever.
  alarm(60);
  prepareCall(row);
  caller = hasEnded = 0;
  pthread_t thread;
  EXPECT(pthread_create(&thread, NULL, makeCall, (void *)row) == 0);
  for (int moves = 0; row->end != NULL ? moves < 2 : !hasEnded; moves++) {
    EXPECT(moves < MostMoves);
    awaitRest();
    forceMove();
    usleep(row->end != NULL ? 0 : TimeoutMilliseconds * 1000 / 8);
  }
  awaitRest();
  if (isSignalled)
    pthread_kill(thread, SIGUSR1);
  else if (row->end != NULL)
    row->end();
  pthread_join(thread, NULL);
  describe(row, isSignalled);
  close(near);
  if (isSignalled || row->end != hangUp)
    close(far);
}

int main(void) {
  EXPECT(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = ignore}, NULL) == 0);
  forceMove();
  for (const struct BlockingCall *row = BlockingCalls; row < BlockingCalls + BlockingCallCount;
       row++) {
    check(row, 0);
    // The C library goes on with a write that has made progress.
    if (row->end != NULL && row->call != callFwrite)
      check(row, 1);
  }
  return 0;
}
