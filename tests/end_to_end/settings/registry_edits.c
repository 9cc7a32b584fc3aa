// An edit of the registry harms no running program: not one with a small stack, nor one that has
// given the number of standard error to a file of data.
// RUN: pagehint-cc %flags -pthread %s -o %t
// RUN: for limit in 48M 4G; do echo > %t.toml && \
// RUN:   env PAGEHINT_REGISTRY=%t.toml PAGEHINT_MEMORY_LIMIT=$limit %t %t.toml %t.data && \
// RUN:   count 0 < %t.data || exit 1; done
#include "checks.h"

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

static void *allocateOnSmallStack(void *unused) {
  volatile char inUse[4000] = {0};
  void *volatile data = malloc(2 * MIB + inUse[3999]);
  free(data);
  return unused;
}

int main(int argc, char **argv) {
  void *volatile data = malloc(64 * MIB);
  FILE *registry = fopen(argv[1], "w");
  EXPECT(argc == 3 && close(STDERR_FILENO) == 0);
  EXPECT(open(argv[2], O_WRONLY | O_CREAT | O_TRUNC, 0600) == STDERR_FILENO);
  fputs("[programs.a.b.c]\npolcy = 'lru'\n", registry);
  fclose(registry);
  sleep(2);
  pthread_attr_t attributes;
  pthread_t thread;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 16384);
  EXPECT(pthread_create(&thread, &attributes, allocateOnSmallStack, NULL) == 0);
  pthread_join(thread, NULL);
  free(data);
  return 0;
}
