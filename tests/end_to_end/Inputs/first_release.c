/* first_release.ll is this, from the first release's pagehint-cc -O1 -S -emit-llvm. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

int main(void) {
  const size_t count = 12 << 20;
  const size_t bytes = count * sizeof(long);
  long *from = malloc(bytes);
  for (size_t index = 0; index < count; index++)
    from[index] = (long)(count - 1 - index);
  long wrong = 0;
  for (int round = 0; round < 2; round++) {
    long *to = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memcpy(to, from, bytes);
    for (size_t index = 0; index < count; index++)
      wrong |= to[from[index]] - (long)index;
    munmap(to, bytes);
  }
  free(from);
  return wrong != 0;
}
