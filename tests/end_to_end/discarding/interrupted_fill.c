// A fill that is left half done, or is looked at meanwhile, keeps the values that it has not
// reached.
// RUN: pagehint-cc %flags %s -o %t
// RUN: export PAGEHINT_MEMORY_LIMIT=24M
// RUN: for kind in longjmp cancel checkpoint; do \
// RUN:   %t $kind && env PAGEHINT_DISCARD=poison %t $kind || exit 1; done
// RUN: not env PAGEHINT_DISCARD=force %t longjmp
// REQUIRES: ext4, long
#include "out_of_core.h"

#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>

enum { Count = 12 << 20 };

static long *data;
static sigjmp_buf recovery;

__attribute__((noinline)) static void divide(long *array, long count, long pole) {
  for (long index = 0; index < count; index++)
    array[index] = 1000000007 / (index - pole) | 1;
}

static void recover(int number) { siglongjmp(recovery, number); }

static void *fill(void *unused) {
  pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL); // NOLINT(bugprone-*)
  divide(data, Count, -1);
  return unused;
}

static void awaitStartOfFill(void) {
  while (*(volatile long *)&data[MIB / 2] == 8)
    continue;
}

/* Each value is the old one or an odd one, and never zero. */
static void *check(void *waits) {
  if (waits != NULL)
    awaitStartOfFill();
  for (long index = Count; index-- > 0;) {
    const long value = *(volatile long *)&data[index];
    EXPECT(value == 8 || (value > 0 && value % 2 == 1) || index < 1000);
  }
  return NULL;
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  data = malloc(Count * sizeof *data);
  for (long index = 0; index < Count; index++)
    data[index] = 8;
  pthread_t thread;
  if (strcmp(argv[1], "longjmp") == 0) {
    // As signal() does in strict C.
    const struct sigaction once = {.sa_handler = recover, .sa_flags = SA_RESETHAND};
    sigaction(SIGFPE, &once, NULL);
    if (sigsetjmp(recovery, 1) == 0)
      divide(data, Count, 500L * argc);
  } else if (strcmp(argv[1], "cancel") == 0) {
    EXPECT(pthread_create(&thread, NULL, fill, NULL) == 0);
    awaitStartOfFill();
    EXPECT(pthread_cancel(thread) == 0 && pthread_join(thread, NULL) == 0);
  } else {
    EXPECT(pthread_create(&thread, NULL, check, data) == 0);
    divide(data, Count, -argc);
    pthread_join(thread, NULL);
  }
  check(NULL);
  return 0;
}
