/* Usage: PROGRAM small CASES | PROGRAM large SEQUENCES
 *
 * Runs generated sequences with random sizes, overlaps and kinds of memory, and prints a digest of
 * every bit after each case. It runs many small cases of each, or one large case of the first few.
 * A case depends only on its two numbers, so it stays the same when other sequences are removed. */
#include "bits_harness.h"

#include "checks.h"
#include "random_cases.h"

#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* A vectorized loop checks how close its arrays are, and may round differently if they are close.
 * The gap gives that check the same answer wherever a mapping lands. */
enum { Gap = 320, MostOverlap = 70 };

enum Memory { Heap, SharedFile, PrivateFile, FileMappedTwice };
static const char *const MemoryNames[] = {"heap", "shared file", "private file",
                                          "file mapped twice"};

static void chooseSizes(const struct Sequence *sequence, int isLarge, int *sizes) {
  const int largeCells = (int)(6 * MIB) / sequence->elementBytes;
  const int isLine = sequence->columns == 1;
  // One vector iteration takes up to 64 floats, and shorter vectors and scalars take the rest.
  const int longestRows[] = {4, 20, 70, 70, 140, 330};
  int columns = 1 + below(longestRows[below(6)]);
  int rows = 1 + below(isLine ? 4 * longestRows[below(6)] : 5 + 1000 / (columns + 40));
  if (sequence->rows != 0)
    rows = sequence->rows;
  if (sequence->columns != 0)
    columns = sequence->columns;
  if (isLarge && sequence->rows == 0)
    rows += largeCells / (columns + 1);
  else if (isLarge)
    columns += largeCells / rows;
  sizes[Rows] = rows;
  sizes[Columns] = columns;
  sizes[Width] = sequence->columns != 0 ? columns : columns + below(3);
  sizes[Steps] = isLarge ? 3 : below(6);
  sizes[Options] = below(256);
}

/* Every value lies between -1 and 1, and uses all of its digits. */
static void fill(void *memory, size_t count, int elementBytes) {
  for (size_t index = 0; index < count; index++) {
    const double value = (double)(int64_t)randomBits() * 0x1p-63;
    if (elementBytes == sizeof(float))
      ((float *)memory)[index] = (float)value;
    else
      ((double *)memory)[index] = value;
  }
}

/* An infinity or a NaN would hide a difference, and -ffast-math makes it undefined. */
static uint64_t digestOfFinite(const void *memory, size_t count, int elementBytes) {
  uint64_t hash = 0;
  for (size_t index = 0; index < count; index++) {
    const double value = elementBytes == sizeof(float) ? ((const float *)memory)[index]
                                                       : ((const double *)memory)[index];
    EXPECT(isfinite(value));
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    // A product carries only upwards, so without the shift two changes of sign would cancel.
    hash = (hash ^ bits ^ (bits >> 32)) * 1099511628211U;
  }
  return hash;
}

static char *mapFile(size_t bytes, int protection, int flags) {
  const int file = open("mapped", O_RDWR | O_CREAT, 0600);
  EXPECT(file >= 0);
  EXPECT(lseek(file, 0, SEEK_END) >= (off_t)bytes || ftruncate(file, (off_t)bytes) == 0);
  char *memory = mmap(NULL, bytes, protection, flags, file, 0);
  EXPECT(memory != MAP_FAILED);
  close(file);
  return memory;
}

/* Totals grow beyond the range of fields, so each kind overlaps only its own. */
static size_t placeOf(int array, size_t spacing, int overlaps) {
  if (!overlaps || array < FirstTotal || below(3) != 0)
    return Gap + array * spacing;
  const int other = (array < FirstField ? FirstTotal : FirstField) + below(2);
  return Gap + other * spacing + below(below(2) == 0 ? 3 : MostOverlap);
}

static void runCase(const struct Sequence *sequence, long number, int isLarge) {
  seed = patternAt(number, (uint64_t)sequence->number << 24);
  seed ^= randomBits() >> 29;
  int sizes[Sizes];
  chooseSizes(sequence, isLarge, sizes);
  const enum Memory kind = below(isLarge ? 2 : 5) == 0 ? SharedFile + below(3) : Heap;
  const int overlaps = sequence->mayOverlap && below(4) == 0;
  // If the case crashes, the unfinished line names it.
  printf("sequence %d case %ld (%d rows of %d, %d steps, %s%s): ", sequence->number, number,
         sizes[Rows], sizes[Columns], sizes[Steps], MemoryNames[kind], overlaps ? ", overlap" : "");
  fflush(stdout);

  const int size = sequence->elementBytes;
  const int count = FirstField + sequence->fields;
  const size_t spacing = (size_t)sizes[Rows] * sizes[Width] + MostOverlap + Gap;
  const size_t elements = Gap + count * spacing;
  const size_t bytes = elements * size;
  char *memory = kind == Heap ? malloc(bytes)
                              : mapFile(bytes, PROT_READ | PROT_WRITE,
                                        kind == PrivateFile ? MAP_PRIVATE : MAP_SHARED);
  EXPECT(memory != NULL);
  fill(memory, elements, size);
  void *arrays[MostArrays] = {0};
  for (int array = 0; array < count; array++)
    arrays[array] = memory + placeOf(array, spacing, overlaps) * size;
  char *view = kind == FileMappedTwice ? mapFile(bytes, PROT_READ, MAP_SHARED) : NULL;
  if (view != NULL)
    arrays[Source] = view + ((char *)arrays[Target] - memory);

  double results[Results] = {0};
  sequence->run(arrays, sizes, results);
  printf("arrays %016llx scalars %016llx\n",
         (unsigned long long)digestOfFinite(memory, elements, size),
         (unsigned long long)digestOfFinite(results, Results, sizeof *results));

  if (view != NULL)
    munmap(view, bytes);
  if (kind == Heap)
    free(memory);
  else
    munmap(memory, bytes);
}

int main(int argc, char **argv) {
  EXPECT(argc == 3);
  const int isLarge = strcmp(argv[1], "large") == 0;
  long count = strtol(argv[2], NULL, 10);
  for (const struct Sequence *sequence = Sequences; sequence->run != NULL; sequence++) {
    if (!isLarge)
      for (long number = 0; number < count; number++)
        runCase(sequence, number, 0);
    else if ((sequence->rows == 0 || sequence->columns == 0) && count-- > 0)
      runCase(sequence, 0, 1);
  }
  unlink("mapped");
  return 0;
}
