// When the program's threads end one by one, paging goes on, and its exit handlers run as they
// would on one of them.
// RUN: pagehint-cc %flags %s -lm -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=32M timeout 120 %t | FileCheck %s
// CHECK: handled
#include "checks.h"

#include <fenv.h>
#include <glob.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

enum { Bytes = 48 << 20 };

static void *data;
static volatile sig_atomic_t wasSignalled;

static void note(int number) { wasSignalled = number; }

static void atExit(void) {
  volatile char locals[1 << 20];
  for (size_t index = sizeof locals; index > 0; index -= 4096)
    locals[index - 1] = 1;
  EXPECT(holdsPattern(data, Bytes, 1));
  free(data);
  EXPECT(raise(SIGUSR1) == 0 && wasSignalled == SIGUSR1);
  // Its default action would end the process.
  EXPECT(raise(SIGUSR2) == 0);
  volatile double one = 1;
  EXPECT(fetestexcept(FE_ALL_EXCEPT) == 0 && one + 1e-30 > 1);
  puts("handled");
}

// Only with the file open can a helper learn that the disk has failed a write.
static int scratchIsOpenInAHelper(void) {
  glob_t links;
  EXPECT(glob("/proc/self/task/*/fd/[0-9]", 0, NULL, &links) == 0);
  int found = 0;
  for (size_t index = 0; index < links.gl_pathc; index++) {
    char target[4096] = "";
    if (readlink(links.gl_pathv[index], target, sizeof target - 1) > 0 && strstr(target, "/#") &&
        strstr(target, "(deleted)")) {
      // What a preloaded library prints on a helper must not go there.
      EXPECT(atoi(strrchr(links.gl_pathv[index], '/') + 1) > STDERR_FILENO);
      found = 1;
    }
  }
  globfree(&links);
  return found;
}

static void *outlive(void *first) {
  EXPECT(pthread_join(*(pthread_t *)first, NULL) == 0);
  while (access("/proc/self/fd/0", F_OK) == 0)
    usleep(1000);
  EXPECT(!scratchIsOpenInAHelper());
  data = malloc(Bytes);
  fillPattern(data, Bytes, 1);
  EXPECT(scratchIsOpenInAHelper());
  // The first thread did not block this one, but no thread that is left will take it.
  sigset_t blocked;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGALRM);
  EXPECT(pthread_sigmask(SIG_BLOCK, &blocked, NULL) == 0 && kill(getpid(), SIGALRM) == 0);
  return NULL;
}

int main(void) {
  sigset_t blocked;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGUSR2);
  EXPECT(sigprocmask(SIG_SETMASK, &blocked, NULL) == 0 && signal(SIGUSR1, note) != SIG_ERR);
  EXPECT(fesetround(FE_UPWARD) == 0);
  static pthread_t first;
  first = pthread_self();
  pthread_t second;
  EXPECT(atexit(atExit) == 0 && pthread_create(&second, NULL, outlive, &first) == 0);
  pthread_exit(NULL);
}
