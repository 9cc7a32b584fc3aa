/* What generated nests share with nest_harness.c, which runs them. */
#ifndef PAGEHINT_TESTS_NEST_HARNESS_H
#define PAGEHINT_TESTS_NEST_HARNESS_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifndef SIDE
#define SIDE 64
#endif

/* A bound that stores might change, as far as the compiler can tell. */
struct Shape {
  uint64_t n;
};

/* The arrays may overlap. */
#define NEST(name)                                                                                 \
  uint64_t name(uint64_t *a, uint64_t *b, uint64_t *c, unsigned *order, const long *starts,        \
                const struct Shape *shape, int n, int m, int width, int step, int divisor)

struct Entry {
  NEST((*run));
  int isRegular; /* All its subscripts are affine. */
};

extern const struct Entry Nests[];

/* Reads the element, out of the compiler's sight. */
uint64_t peek(const uint64_t *element);

#ifdef AUDIT
uint64_t *touch(uint64_t *element);
#define AT(array, index) (*touch(&(array)[index]))
#else
#define AT(array, index) ((array)[index])
#endif

#endif
