/* Usage: PROGRAM CASES
 *
 * Runs each generated sequence with random sizes and overlaps, and prints a digest after each. */
#include "chain_harness.h"

#include "checks.h"
#include "random_cases.h"

enum { Margin = 4 * (SIDE + 8), ArrayElements = (SIDE + 8) * (SIDE + 8) + Margin, Arrays = 4 };

Element *globalField;
Element **rowsOfA, **rowsOfB;
const int *rareShift;
Element threshold;
int globalRows, globalColumns;
int someColumns[SIDE];
static Element memory[Arrays * ArrayElements];

Element peek(const Element *element) { return *element; }

static Element *arrayAt(int number) {
  const int overlaps = below(8) == 0;
  return memory + Margin +
         (overlaps ? below(2) * ArrayElements + below(3 * SIDE) : number * ArrayElements);
}

static Element **rowsOf(Element *array, int width, Element **table) {
  for (long row = -2; row < SIDE + 2; row++)
    table[row + 2] = array + row * width;
  if (below(4) == 0)
    table[below(SIDE)] = table[below(SIDE)];
  return table + 2;
}

static uint64_t runCase(Sequence *sequence) {
  for (size_t index = 0; index < sizeof memory / sizeof *memory; index++)
    memory[index] = below(1000);
  const int n = below(10) == 0 ? 2 + below(2) : 2 + below(SIDE - 1);
  const int m = below(10) == 0 ? 1 + below(2) : 1 + below(SIDE);
  const int width = m + 1 + below(4);
  globalRows = n;
  globalColumns = m;
  for (int column = 0; column < SIDE; column++)
    someColumns[column] = below(m);
  Element *a = arrayAt(0);
  Element *b = arrayAt(1);
  Element *c = arrayAt(2);
  struct Grid grid = {a, b, n, m};
  globalField = below(2) == 0 ? a : c;
  static Element *tables[2][SIDE + 4];
  rowsOfA = rowsOf(a, width, tables[0]);
  rowsOfB = rowsOf(b, width, tables[1]);
  const int shift = below(3) - 1;
  rareShift = below(2) == 0 ? &shift : NULL;
  threshold = rareShift != NULL ? 40 : LARGEST;
  Element ownScale = 3;
  Element *scale = below(6) == 0 ? b + below(n * width) : &ownScale;
  uint64_t ownBounds[2] = {0};
  const int aliases = below(2);
  const int steps = below(6);
  errno = 0;
  const Element results[] = {sequence(a, b, c, &grid, scale, aliases ? &grid.m : ownBounds,
                                      !aliases, n, m, width, steps, below(256)),
                             ownScale};
  rareShift = NULL;
  return digest(memory, sizeof memory) ^ digest(results, sizeof results) ^ grid.m;
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  const long cases = strtol(argv[1], NULL, 10);
  for (Sequence *const *sequence = Sequences; *sequence != NULL; sequence++)
    for (long index = 0; index < cases; index++)
      printf("sequence %td case %ld: %llx\n", sequence - Sequences, index,
             (unsigned long long)runCase(*sequence));
  return 0;
}
