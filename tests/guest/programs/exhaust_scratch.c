// Usage: exhaust_scratch large|small|mmap|fork ENOSPC|EDQUOT
//
// Asks for more than the scratch folder has left, and uses little of that. Then takes the rest of
// the folder's space, and checks that all that went to scratch can still be read and written.
#include "checks.h"
#include "take_all_space.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

/// The folder has room for one of these, but not two.
static const size_t LargeBytes = 48 * MIB;
/// This is first touched when the disk is full. Any less would stay in ordinary memory.
static const size_t UntouchedBytes = 8 * MIB;

struct Node {
  struct Node *next;
  uint64_t words[63];
};

/// The compiler would drop an allocation that is never used, and assumes that errno is kept.
static void *(*volatile allocate)(size_t) = malloc;

static void fillNodes(struct Node *node, uint64_t seed) {
  for (; node != NULL; node = node->next)
    fillPattern(node->words, sizeof node->words, seed + (uintptr_t)node);
}

static void checkNodes(const struct Node *node, uint64_t seed) {
  for (; node != NULL; node = node->next)
    EXPECT(holdsPattern(node->words, sizeof node->words, seed + (uintptr_t)node));
}

/// This is more than ordinary memory and one arena hold, and there is no room for a second.
static struct Node *allocateNodes(uint64_t seed) {
  struct Node *first = NULL;
  struct Node **end = &first;
  for (size_t bytes = 0; bytes < 40 * MIB; bytes += sizeof **end, end = &(*end)->next) {
    EXPECT((*end = allocate(sizeof **end)) != NULL);
    fillPattern((*end)->words, sizeof(*end)->words, seed + (uintptr_t)*end);
  }
  *end = NULL;
  for (size_t bytes = 0; bytes < 64 * MIB; bytes += MIB / 2)
    EXPECT(allocate(MIB / 2) != NULL);
  return first;
}

static void useLittleOf(char *memory) {
  EXPECT(memory != NULL && memory != MAP_FAILED);
  fillPattern(memory, MIB, 4);
  EXPECT(holdsPattern(memory, MIB, 4));
}

static void expectRefusedFork(void) {
  const pid_t child = fork();
  if (child == 0)
    _exit(0);
  EXPECT(child == -1 && errno == ENOMEM);
  EXPECT(waitpid(-1, NULL, WNOHANG) == -1 && errno == ECHILD);
}

int main(int argc, char **argv) {
  EXPECT(argc == 3);
  // Small allocations take scratch 64 MiB at a time, and should get some before there is no more.
  const int isSmall = strcmp(argv[1], "small") == 0;
  const size_t earlierBytes = isSmall ? 4 * MIB : LargeBytes;
  void *earlier = allocate(earlierBytes);
  void *untouched = allocate(UntouchedBytes);
  EXPECT(earlier != NULL && untouched != NULL);
  fillPattern(earlier, earlierBytes, 1);

  struct Node *nodes = NULL;
  errno = 0;
  if (strcmp(argv[1], "large") == 0) {
    useLittleOf(allocate(LargeBytes));
  } else if (isSmall) {
    nodes = allocateNodes(1);
  } else if (strcmp(argv[1], "mmap") == 0) {
    useLittleOf(mmap(NULL, LargeBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    useLittleOf(mmap(NULL, LargeBytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  } else {
    EXPECT(strcmp(argv[1], "fork") == 0);
    expectRefusedFork();
  }

  takeAllSpace(argv[2]);
  EXPECT(holdsPattern(earlier, earlierBytes, 1));
  checkNodes(nodes, 1);
  fillPattern(untouched, UntouchedBytes, 3);
  fillPattern(earlier, earlierBytes, 2);
  fillNodes(nodes, 2);
  EXPECT(holdsPattern(untouched, UntouchedBytes, 3));
  EXPECT(holdsPattern(earlier, earlierBytes, 2));
  checkNodes(nodes, 2);
  return 0;
}
