// Usage: write_unhinted MEBIBYTES
//
// Fills that much memory as code that was not recompiled does.
#include "out_of_core.h"

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  const size_t bytes = mebibytesFrom(argv[1]);
  void *data = malloc(bytes);
  fillUnhinted(data, bytes, 1);
  EXPECT(holdsOnly(data, bytes, 1));
  free(data);
  return 0;
}
