// A child gets scratch of its own however it is made, also after all descriptors have been closed.
// REQUIRES: ptrace
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=100M PAGEHINT_STATS=%t.json %t
// RUN: %expect %t.json 'allocations_migrated >= 1'
#include "out_of_core.h"

#include <sched.h>
#include <sys/syscall.h>

enum { Nodes = 500000, StackBytes = 32 << 20 };

static struct Node {
  struct Node *next;
  char text[200];
} *list;

static int overwrite(void *unused) {
  (void)unused;
  for (struct Node *node = list; node != NULL; node = node->next)
    EXPECT(node->text[0]++ == 1);
  _exit(0);
}

static void expectOwnCopy(long child) {
  if (child == 0)
    overwrite(NULL);
  expectSuccess((pid_t)child);
  for (const struct Node *node = list; node != NULL; node = node->next)
    EXPECT(node->text[0] == 1);
}

int main(void) {
  for (int index = 0; index < Nodes; index++) {
    struct Node *node = malloc(sizeof *node);
    *node = (struct Node){list, {1}};
    list = node;
  }
  for (int round = 0; round < 2; round++) {
    closefrom(3);
    expectOwnCopy(fork());
  }
  char *stack = malloc(StackBytes);
  expectOwnCopy(clone(overwrite, stack + StackBytes, SIGCHLD, NULL));
  expectOwnCopy(clone(overwrite, stack + StackBytes, CLONE_FILES | SIGCHLD, NULL));
  expectOwnCopy(syscall(SYS_clone, (long)SIGCHLD, 0L, 0L, 0L, 0L));
  // Containers may refuse this call.
  const long child = syscall(SYS_clone3, (uint64_t[8]){[4] = SIGCHLD}, sizeof(uint64_t[8]));
  if (child >= 0)
    expectOwnCopy(child);
  return 0;
}
