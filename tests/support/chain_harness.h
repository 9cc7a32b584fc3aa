/* What generated sequences of nests share with chain_harness.c, which runs them. */
#ifndef PAGEHINT_TESTS_CHAIN_HARNESS_H
#define PAGEHINT_TESTS_CHAIN_HARNESS_H

#include <errno.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _OPENMP
#include <omp.h>
#define THREAD omp_get_thread_num()
#define THREADS omp_get_num_threads()
#else
#define THREAD 0
#define THREADS 1
#endif

enum { SIDE = 28 };

/* Both depend on the order of every operation. As far as the compiler can tell, a store of an
 * integer might change a grid's bounds. */
#ifdef INTEGERS
typedef uint64_t Element;
#define MIX(x, y) (3 * (x) + (y) + 1)
#define LARGEST UINT64_MAX
#else
typedef double Element;
#define MIX(x, y) (0.71 * (x) + 0.27 * (y) + 1)
#define LARGEST INFINITY
#endif

struct Grid {
  Element *u, *v;
  uint64_t n, m;
};

extern Element *globalField;
/* The rows of a and b, from -2 on. Some may be out of order. */
extern Element **rowsOfA, **rowsOfB;
/* It is null if nothing can exceed the threshold. */
extern const int *rareShift;
extern Element threshold;
/* The same as n and m, but any call might change them. */
extern int globalRows, globalColumns;
/* Each entry is below m. */
extern int someColumns[SIDE];

/* The arrays may overlap, `scale` may lie in one, and `bounds` may be the grid's. */
#define PARAMETERS                                                                                 \
  Element *a, Element *b, Element *c, struct Grid *grid, Element *scale, uint64_t *bounds,         \
      int alias, int n, int m, int width, int steps, unsigned options
#define ARGUMENTS a, b, c, grid, scale, bounds, alias, n, m, width, steps, options

typedef Element Sequence(PARAMETERS);
extern Sequence *const Sequences[];

/* Reads the element, out of the compiler's sight. */
Element peek(const Element *element);

#endif
