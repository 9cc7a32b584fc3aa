// Without /proc a program has scratch but no helpers, which would outlive its last thread.
// REQUIRES: mounts
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=32M timeout -s KILL 120 \
// RUN:   unshare --mount sh -c 'mount -t tmpfs none /proc && exec %t' 2>&1 | \
// RUN:   FileCheck %s --implicit-check-not=pagehint:
// CHECK: pagehint: /proc cannot be read, so the program runs without hints
// CHECK: pagehint: cannot give a child process {{.*}}: a page is inaccessible, and without /proc
// CHECK: ended
#include "checks.h"

#include <errno.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

int main(void) {
  const size_t bytes = 48 * MIB;
  char *data = aligned_alloc(MIB, bytes);
  EXPECT(data != NULL);
  fillPattern(data, bytes, 1);
  EXPECT(mprotect(data + bytes - MIB, MIB, PROT_NONE) == 0);
  EXPECT(fork() == -1 && errno == ENOMEM);
  EXPECT(holdsPattern(data, bytes - MIB, 1));
  puts("ended");
  pthread_exit(NULL);
}
