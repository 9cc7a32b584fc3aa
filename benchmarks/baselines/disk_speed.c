/* Prints how many bytes a second the disk reads, and how many it writes, with O_DIRECT. */
#include "direct_array.h"

#include <string.h>
#include <time.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

int main(int argc, char **argv) {
  requireArguments(argc, 2, "disk_speed FOLDER BYTES");
  const long chunks = positiveNumber(argv[2]) / HugePageBytes + 1;
  struct DirectArray *array = newDirectArray(argv[1], HugePageBytes, chunks, 0);
  memset(array->memory, 1, (size_t)RingSlots * HugePageBytes);

  const double start = now();
  for (long chunk = 0; chunk < chunks; chunk++)
    writeChunk(array, chunk);
  finishTransfers(array);
  const double written = now();
  for (long chunk = 0; chunk < chunks; chunk++)
    readFrom(array, chunk);
  finishTransfers(array);
  const double bytes = (double)chunks * HugePageBytes;
  printf("%.0f %.0f\n", bytes / (now() - written), bytes / (written - start));
  return 0;
}
