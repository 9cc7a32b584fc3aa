/* Plays a mapped stream from start to end, and meanwhile updates random rows of a mapped table. */
#include "mapped_input.h"

#include <unistd.h>

enum { FrameWords = 1 << 17, UpdatesPerFrame = 64 };

int main(int argc, char **argv) {
  requireArguments(argc, 3, "stream_writer STREAM TABLE PLAYS");
  const struct Words stream = mapWords(argv[1]);
  const int file = open(argv[2], O_RDWR);
  require(file >= 0, argv[2]);
  const size_t tableBytes = lseek(file, 0, SEEK_END);
  uint64_t *table = mmap(NULL, tableBytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  require(table != MAP_FAILED && madvise(table, tableBytes, MADV_RANDOM) == 0, "mmap");

  uint64_t state = 1;
  uint64_t sum = 0;
  for (long plays = positiveNumber(argv[3]); plays > 0; plays--) {
    for (size_t frame = 0; frame + FrameWords <= stream.count; frame += FrameWords) {
      for (size_t word = 0; word < FrameWords; word++)
        sum += stream.at[frame + word];
      for (int update = 0; update < UpdatesPerFrame; update++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        table[(state >> 24) % (tableBytes / sizeof *table)] += sum;
      }
    }
  }
  printf("%" PRIu64 "\n", sum);
  return 0;
}
