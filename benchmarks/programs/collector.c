/* A two-space copying collector, under a program that keeps replacing lists and reading others.
 * It tells pagehint that a space is dead once it has been evacuated, and with "flush" it also has
 * the space given up at once. */
#include "arrays.h"

#include <inttypes.h>
#include <pagehint/pagehint.h>
#include <string.h>

enum { PayloadWords = 14, ListCells = 64 };

struct Cell {
  struct Cell *next;
  struct Cell *copy; /* Set once it has been evacuated. */
  uint64_t payload[PayloadWords];
};

struct Heap {
  struct Cell *current, *spare;
  long spaceCells, used;
  struct Cell **roots;
  long rootCount;
  int flushes;
};

static ptrdiff_t bytesOf(long cells) { return cells * (ptrdiff_t)sizeof(struct Cell); }

static struct Cell *take(struct Heap *heap) { return heap->current + heap->used++; }

/* Copies a list in one piece, which keeps its cells together. */
static void evacuate(struct Heap *heap, struct Cell **link) {
  for (; *link != NULL && (*link)->copy == NULL; link = &(*link)->next) {
    struct Cell *copy = take(heap);
    *copy = **link;
    (*link)->copy = copy;
    *link = copy;
  }
  if (*link != NULL)
    *link = (*link)->copy;
}

static void collect(struct Heap *heap) {
  struct Cell *from = heap->current;
  heap->current = heap->spare;
  heap->spare = from;
  heap->used = 0;
  pagehint_mark_needed(heap->current, bytesOf(heap->spaceCells));
  for (long root = 0; root < heap->rootCount; root++)
    evacuate(heap, &heap->roots[root]);
  pagehint_mark_discardable(from, bytesOf(heap->spaceCells));
  if (heap->flushes)
    pagehint_flush_discardable();
}

static struct Cell *makeList(struct Heap *heap, uint64_t seed) {
  struct Cell *list = NULL;
  for (int length = 0; length < ListCells; length++) {
    struct Cell *cell = take(heap);
    cell->next = list;
    cell->copy = NULL;
    for (int word = 0; word < PayloadWords; word++)
      cell->payload[word] = seed + length + word;
    list = cell;
  }
  return list;
}

static uint64_t sumOf(const struct Cell *list) {
  uint64_t sum = 0;
  for (; list != NULL; list = list->next)
    sum += list->payload[0] ^ list->payload[PayloadWords - 1];
  return sum;
}

static long anyRoot(const struct Heap *heap, uint64_t *state) {
  *state = *state * 6364136223846793005U + 1442695040888963407U;
  return (long)((*state >> 33) % heap->rootCount);
}

int main(int argc, char **argv) {
  requireArguments(argc, 4, "collector SPACE_BYTES LIVE_BYTES COLLECTIONS flush|mark");
  struct Heap heap = {.spaceCells = numberFrom(argv[1], 1 << 20, 1L << 46) / bytesOf(1),
                      .flushes = strcmp(argv[4], "flush") == 0};
  heap.rootCount =
      numberFrom(argv[2], bytesOf(ListCells), bytesOf(heap.spaceCells) / 2) / bytesOf(ListCells);
  const long collections = positiveNumber(argv[3]);
  heap.current = NEW_ARRAY(struct Cell, heap.spaceCells);
  heap.spare = NEW_ARRAY(struct Cell, heap.spaceCells);
  heap.roots = NEW_ARRAY(struct Cell *, heap.rootCount);
  for (long root = 0; root < heap.rootCount; root++)
    heap.roots[root] = makeList(&heap, root);

  uint64_t state = 1;
  uint64_t checksum = 0;
  for (long done = 0; done < collections; done++) {
    while (heap.used + ListCells <= heap.spaceCells) {
      checksum = checksum * 31 + sumOf(heap.roots[anyRoot(&heap, &state)]);
      heap.roots[anyRoot(&heap, &state)] = makeList(&heap, checksum);
    }
    collect(&heap);
  }
  printf("%" PRIu64 "\n", checksum);
  free(heap.current);
  free(heap.spare);
  free((void *)heap.roots);
  return 0;
}
