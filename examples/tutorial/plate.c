/* The temperature of a square plate with one hot edge, by Jacobi's method. */
#include <stdio.h>
#include <stdlib.h>

static void relax(long side, const double *now, double *next) {
  for (long i = 1; i < side - 1; i++)
    for (long j = 1; j < side - 1; j++)
      next[i * side + j] = 0.25 * (now[(i - 1) * side + j] + now[(i + 1) * side + j] +
                                   now[i * side + j - 1] + now[i * side + j + 1]);
}

static double heatOf(long side, const double *plate) {
  double sum = 0;
  for (long i = 0; i < side * side; i++)
    sum += plate[i];
  return sum;
}

int main(int argc, char **argv) {
  const long side = argc == 4 ? strtol(argv[1], NULL, 10) : 0;
  const long steps = argc == 4 ? strtol(argv[2], NULL, 10) : 0;
  const long every = argc == 4 ? strtol(argv[3], NULL, 10) : 0;
  if (side < 3 || side > 1000000 || steps < 1 || steps > 1000000 || every < 1) {
    fputs("usage: plate SIDE STEPS STEPS_BETWEEN_REPORTS\n", stderr);
    return 2;
  }
  double *now = malloc(side * side * sizeof *now);
  double *next = malloc(side * side * sizeof *next);
  double *heat = malloc((steps + 1) * sizeof *heat);
  if (now == NULL || next == NULL || heat == NULL) {
    perror("plate");
    exit(1);
  }
  for (long i = 0; i < side * side; i++)
    now[i] = next[i] = i < side ? 100 : 20;

  for (long step = 1; step <= steps; step++) {
    relax(side, now, next);
    double *older = now;
    now = next;
    next = older;
    heat[step] = heatOf(side, now);
  }
  for (long step = every; step <= steps; step += every)
    printf("step %ld: heat %.6f\n", step, heat[step]);
  free(now);
  free(next);
  free(heat);
  return 0;
}
