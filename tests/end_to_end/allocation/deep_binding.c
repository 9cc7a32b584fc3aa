// A library that looks in the C library first may free and resize what is on scratch.
// RUN: clang %flags -DPLUGIN -fPIC -shared %s -o %t.so && pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=32M PAGEHINT_STATS=%t.json %t %t.so
// RUN: %expect %t.json 'scratch_allocations >= 2'
#include "out_of_core.h"

#ifdef PLUGIN
void consume(void *memory, size_t bytes) {
  memory = resized(memory, 2 * bytes);
  EXPECT(holdsOnly(memory, bytes, 1));
  free(memory);
}
#else
#include <dlfcn.h>

int main(int count, char **arguments) {
  EXPECT(count == 2);
  void (*consume)(void *, size_t) =
      (void (*)(void *, size_t))dlsym(dlopen(arguments[1], RTLD_NOW | RTLD_DEEPBIND), "consume");
  void (*freeOfLibc)(void *) = (void (*)(void *))dlsym(dlopen("libc.so.6", RTLD_NOW), "free");
  // Small allocations then come from arenas.
  for (int index = 0; index < 40000; index++)
    fillUnhinted(malloc(1000), 1000, 1);
  for (size_t bytes = 32; bytes <= 32 * MIB; bytes *= 32) {
    void *memory = malloc(bytes);
    fillUnhinted(memory, bytes, 1);
    consume(memory, bytes);
    freeOfLibc(malloc(bytes));
  }
  return 0;
}
#endif
