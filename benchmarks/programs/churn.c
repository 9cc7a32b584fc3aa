/* Little but malloc and free, in three sizes, on a few megabytes. */
#include "arguments.h"

#include <stdint.h>
#include <string.h>

struct Node {
  struct Node *left, *right;
};

static void *allocate(size_t bytes) {
  void *memory = malloc(bytes);
  require(memory != NULL, "malloc");
  return memory;
}

// NOLINTBEGIN(misc-no-recursion)
static struct Node *grow(int depth) {
  struct Node *node = allocate(sizeof *node);
  node->left = depth > 0 ? grow(depth - 1) : NULL;
  node->right = depth > 0 ? grow(depth - 1) : NULL;
  return node;
}

static uint64_t countAndFree(struct Node *node) {
  const uint64_t count = node->left ? countAndFree(node->left) + countAndFree(node->right) : 0;
  free(node);
  return count + 1;
}
// NOLINTEND(misc-no-recursion)

static uint64_t nodes(long rounds) {
  uint64_t total = 0;
  for (long round = 0; round < rounds; round++)
    total += countAndFree(grow(14));
  return total;
}

/* Replaces blocks at random, and fills each. */
static uint64_t replace(long times, size_t slots, size_t leastBytes, size_t mostBytes) {
  unsigned char **blocks = (unsigned char **)calloc(slots, sizeof *blocks);
  require(blocks != NULL, "calloc");
  uint64_t total = 0;
  uint64_t state = 1;
  for (long time = 0; time < times; time++) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    unsigned char **block = &blocks[(state >> 44) % slots];
    const size_t bytes = leastBytes + (state >> 16) % (mostBytes - leastBytes);
    total += *block ? (*block)[leastBytes - 1] : 0;
    free(*block);
    *block = memset(allocate(bytes), (int)time, bytes);
  }
  for (size_t slot = 0; slot < slots; slot++)
    free(blocks[slot]);
  free((void *)blocks);
  return total;
}

int main(int argc, char **argv) {
  const char *usage = "churn nodes|records|buffers ROUNDS";
  requireArguments(argc, 2, usage);
  const long rounds = numberFrom(argv[2], 1, 1L << 30);
  uint64_t total = 0;
  if (strcmp(argv[1], "nodes") == 0)
    total = nodes(rounds);
  else if (strcmp(argv[1], "records") == 0)
    total = replace(rounds * 15000, 8192, 16, 1024);
  else if (strcmp(argv[1], "buffers") == 0)
    total = replace(rounds * 10, 4, 1 << 20, 2 << 20);
  else
    requireArguments(0, 2, usage);
  printf("%llu\n", (unsigned long long)total);
  return 0;
}
