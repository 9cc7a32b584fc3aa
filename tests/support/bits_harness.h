/* What the programs of generate_bits.py share with bits_harness.c, which runs them. */
#ifndef PAGEHINT_TESTS_BITS_HARNESS_H
#define PAGEHINT_TESTS_BITS_HARNESS_H

/* The order of a sequence's arrays. The source may be a second mapping of the target. */
enum { Source = 0, Target = 1, FirstTotal = 2, FirstField = 4, MostArrays = FirstField + 12 };

/* The order of its sizes. The width is the distance between rows. */
enum { Rows, Columns, Width, Steps, Options, Sizes };

enum { Results = 3 };

struct Sequence {
  void (*run)(void *const *arrays, const int *sizes, double *results);
  int number;
  int elementBytes;
  int fields;
  /* Each is 0 unless the program has it as a constant. */
  int rows, columns;
  /* An overlap would be a race under OpenMP, and Fortran allows it only between pointers. */
  int mayOverlap;
};

/* The last has no function. */
extern const struct Sequence Sequences[];

#endif
