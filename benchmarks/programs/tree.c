/* Looks up random keys through an index. A mapped file holds the tree level by level from the root,
 * and then four times as many bytes of records. */
#include "mapped_input.h"

enum { NodeWords = 512, FanOut = 256, RecordBytesPerIndexByte = 4 };

int main(int argc, char **argv) {
  requireArguments(argc, 2, "tree FILE LOOKUPS");
  const struct Words file = mapWords(argv[1]);
  const long lookups = positiveNumber(argv[2]);
  /* As databases do, which keeps the kernel from reading megabytes for each node. */
  require(madvise((void *)file.at, file.count * 8, MADV_RANDOM) == 0, "madvise");
  const size_t nodes = file.count / NodeWords / (1 + RecordBytesPerIndexByte);
  const size_t recordWords = file.count - nodes * NodeWords;
  require(nodes > FanOut, "the file is too small");

  uint64_t state = 1;
  uint64_t sum = 0;
  for (long done = 0; done < lookups; done++) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    const size_t leaf = (state >> 24) % nodes;
    uint64_t entry = file.at[leaf % NodeWords];
    entry = file.at[leaf / FanOut * NodeWords + (entry + leaf) % NodeWords];
    entry = file.at[leaf * NodeWords + (entry + (state >> 54)) % NodeWords];
    sum += file.at[nodes * NodeWords + entry % recordWords];
  }
  printf("%" PRIu64 "\n", sum);
  return 0;
}
