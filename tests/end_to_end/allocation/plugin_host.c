// A program that has no runtime loads a hinted library, as Python does. Its memory is then paged,
// though its malloc stays the C library's.
// REQUIRES: cgroup, ptrace
// RUN: pagehint-cc %flags -fPIC -shared -DLIBRARY %s -o %t.so
// RUN: clang %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 128M --output %t.summary -- %t %t.so 512 2>&1 | count 0
// RUN: %expect %t.json 'blocks_fetched > 100'
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 128M -- %t %t.so 16
// RUN: %expect %t.json 'peak_scratch_bytes == 0'
#include "out_of_core.h"

#ifdef LIBRARY
int work(size_t bytes) {
  void *data = malloc(bytes);
  fillPattern(data, bytes, 1);
  const int isRight = holdsPattern(data, bytes, 1);
  free(data);
  return isRight;
}
#else
#include <dlfcn.h>

int main(int argc, char **argv) {
  EXPECT(argc == 3);
  const size_t bytes = mebibytesFrom(argv[2]);
  char *early = malloc(bytes / 32);
  fillPattern(early, bytes / 32, 2);
  void *library = dlopen(argv[1], RTLD_NOW);
  EXPECT(library != NULL);
  for (int round = 0; round < 2; round++) {
    EXPECT(((int (*)(size_t))dlsym(library, "work"))(bytes));
    // The host's own arrays, which the C library resizes without the runtime's knowing.
    char *array = malloc(bytes / 2);
    fillUnhinted(array, bytes / 2, 7);
    array = resized(array, bytes);
    fillUnhinted(array + bytes / 2, bytes / 2, 7);
    EXPECT(holdsOnly(array, bytes, 7));
    free(array);
  }
  const pid_t child = fork();
  if (child == 0) {
    fillUnhinted(early, MIB / 2, 0);
    _exit(0);
  }
  expectSuccess(child);
  EXPECT(holdsPattern(early, bytes / 32, 2));
  free(early);
  return 0;
}
#endif
