// Fills arrays on scratch and frees them, one below the other and then at the end of the file.
// What is dirty of them must go without being written.
#include "disk_traffic.h"

enum { Bytes = 40 << 20, DirtyBytes = 8 << 20 };

static int isDroppedUnwritten(void *array) {
  fillPattern(array, DirtyBytes, 1);
  const size_t before = bytesCancelled();
  free(array);
  return bytesCancelled() - before >= DirtyBytes / 4;
}

static int freeBoth(void) {
  void *volatile arrays[] = {malloc(Bytes), malloc(Bytes)};
  const int isFirstDropped = isDroppedUnwritten(arrays[0]);
  return isDroppedUnwritten(arrays[1]) && isFirstDropped;
}

int main(void) {
  void *volatile startsPaging = malloc((size_t)2 * Bytes);
  EXPECT(holdsInSomeTry(freeBoth));
  free(startsPaging);
  return 0;
}
