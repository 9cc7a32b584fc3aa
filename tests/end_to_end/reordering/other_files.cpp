// Steps wait across files, libraries and pointers, with no link-time optimization. A definition
// that takes the place of a recompiled one finds the arrays up to date, and so does whoever
// catches.
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: export PAGEHINT_STATS=json PAGEHINT_MEMORY_LIMIT=24M LD_LIBRARY_PATH=.
// RUN: pagehint-c++ %flags -fverify-intermediate-code -DKERNELS -fPIC -c %s -o kernels.o
// RUN: pagehint-c++ %flags -fverify-intermediate-code -DDRIVER -fPIC -c %s -o driver.o
// RUN: pagehint-c++ %flags -fverify-intermediate-code -c %s -o main.o
// RUN: clang++ %flags -DSTRANGER -fPIC -c %s -o stranger.o
//
// RUN: pagehint-c++ main.o driver.o kernels.o -Wl,--defsym=missing=main -o whole
// RUN: ./whole && %expect json 'passes_saved >= 14'
//
// A function that nothing uses may call one that is missing.
// RUN: pagehint-c++ %flags -DDRIVER -DUNUSED -fPIC -ffunction-sections -c %s -o unused.o
// RUN: pagehint-c++ main.o unused.o kernels.o -Wl,--defsym=missing=main,--gc-sections -o collected
// RUN: ./collected && %expect json 'passes_saved >= 14'
//
// The driver's library calls a function that is missing, but only if it is asked to.
// RUN: pagehint-c++ -shared kernels.o -o libkernels.so
// RUN: pagehint-c++ -shared driver.o -L. -lkernels -Wl,-z,lazy -o libdriver.so
// RUN: pagehint-c++ main.o -L. -ldriver -lkernels -Wl,--allow-shlib-undefined -o parts
// RUN: ./parts && %expect json 'passes_saved >= 12'
//
// RUN: clang++ -shared stranger.o -o libstranger.so
// RUN: env LD_PRELOAD=./libstranger.so ./parts && %expect json 'wavefronts >= 12'
#include "checks.h"

struct Field {
  double *now;
  double *before;
  long count;
  long steps;
};

extern "C" {
void advance(Field *field);
void exchange(Field *field);
void inspect(Field *field);
void missing();
void step(Field *field, void (*last)(Field *));
}

#if defined(KERNELS)
void advance(Field *field) {
  for (long index = 0; index < field->count; ++index)
    field->now[index] = field->before[index] + 1;
}

void exchange(Field *field) {
  double *old = field->before;
  field->before = field->now;
  field->now = old;
  ++field->steps;
}

void inspect(Field *field) {
  if (field->steps == 16)
    throw field->steps;
}
#elif defined(STRANGER)
void inspect(Field *field) {
  EXPECT(field->before[field->count / 2] == static_cast<double>(field->steps));
  if (field->steps == 16)
    throw field->steps;
}
#elif defined(DRIVER)
#ifdef UNUSED
void nowhere(Field *field);
void unused(Field *field) {
  for (int count = 0; count < field->count; ++count)
    nowhere(field);
}
#endif

void step(Field *field, void (*last)(Field *)) {
  if (field->count < 0)
    missing();
  advance(field);
  last(field);
  inspect(field);
}
#else
int main() {
  constexpr long Count = 3L << 20;
  Field field{static_cast<double *>(calloc(Count, sizeof(double))),
              static_cast<double *>(calloc(Count, sizeof(double))), Count, 0};
  try {
    for (;;)
      step(&field, exchange);
  } catch (long steps) {
    for (long index = 0; index < Count; index += 1000)
      EXPECT(field.before[index] == static_cast<double>(steps));
  }
  free(field.now);
  free(field.before);
}
#endif
