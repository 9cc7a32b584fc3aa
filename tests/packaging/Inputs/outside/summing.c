#include <pagehint/pagehint.h>
#include <stdlib.h>

long sumUpTo(long count) {
  long *values = malloc(count * sizeof *values);
  for (long i = 0; i < count; i++)
    values[i] = i;
  long sum = 0;
  for (long i = 0; i < count; i++)
    sum += values[i];
  free(values);
  return sum;
}
