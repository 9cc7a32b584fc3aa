// Usage: free_dirty first|last
//
// Takes two arrays on scratch, and frees the one that lies there in the file. What is dirty of it
// must go without being written.
#include "disk_traffic.h"

enum { Bytes = 40 << 20, DirtyBytes = 8 << 20 };

static int freed;

static int isDroppedUnwritten(void) {
  void *volatile arrays[] = {malloc(Bytes), malloc(Bytes)};
  fillPattern(arrays[freed], DirtyBytes, 1);
  const size_t before = bytesCancelled();
  free(arrays[freed]);
  const size_t cancelled = bytesCancelled() - before;
  free(arrays[1 - freed]);
  return cancelled >= DirtyBytes / 4;
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  freed = strcmp(argv[1], "last") == 0;
  void *volatile startsPaging = malloc((size_t)2 * Bytes);
  EXPECT(holdsInSomeTry(isDroppedUnwritten));
  free(startsPaging);
  return 0;
}
