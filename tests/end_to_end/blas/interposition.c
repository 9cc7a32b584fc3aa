// The runtime stands in for whichever BLAS a program has, and shows none to one that has none.
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: export PAGEHINT_BLAS=fast PAGEHINT_TUNING=forcedTile=4 PAGEHINT_STATS=%t/cut.json
// RUN: echo 'char dgemm_(void); int main(void) { return dgemm_(); }' > configure.c
// RUN: not pagehint-cc configure.c -o configure 2>&1 | FileCheck %s
// CHECK: undefined {{.*}}dgemm_
//
// Two libraries have the same names, one has a wheel's, and one is no BLAS.
// DEFINE: %{library} = clang %flags -DLIBRARY -fPIC -fsemantic-interposition -shared %s
// RUN: %{library} -DSCALE=1 -Wl,-z,now -o first.so
// RUN: %{library} -DSCALE=2 -Wl,-z,lazy -o second.so
// RUN: %{library} -DSCALE=3 -DWHEEL -Wl,-z,now -o wheel.so
// RUN: %{library} -DSCALE=4 -DALONE -o alone.so
// RUN: pagehint-cc %flags %s -o recompiled && ./recompiled
// RUN: %expect cut.json 'blas_calls_cut == 2 * (3 + 20)'
// RUN: clang %flags %s -o plain && pagehint run -- ./plain
// RUN: %expect cut.json 'blas_calls_cut == 2 * (3 + 20)'
#include "checks.h"

#include <dlfcn.h>
#include <string.h>

#ifdef LIBRARY

#ifdef WHEEL
typedef int64_t Integer;
#define NAMED(name) scipy_##name##_64_
#else
typedef int32_t Integer;
#define NAMED(name) name##_
#endif

#ifndef ALONE
Integer NAMED(isamax)(const Integer *count) { return *count > 0 ? *count : 0; }
#endif

/* It scales its products, which shows whose they are. */
void NAMED(dgemm)(const char *transA, const char *transB, const Integer *m, const Integer *n,
                  const Integer *k, const double *alpha, const double *a, const Integer *lda,
                  const double *b, const Integer *ldb, const double *beta, double *c,
                  const Integer *ldc) {
  EXPECT(*transA == 'N' && *transB == 'N');
  for (Integer column = 0; column < *n; column++)
    for (Integer row = 0; row < *m; row++) {
      double sum = *beta * c[row + column * *ldc];
      for (Integer term = 0; term < *k; term++)
        sum += SCALE * *alpha * a[row + term * *lda] * b[term + column * *ldb];
      c[row + column * *ldc] = sum;
    }
}

void square(int side, const double *a, double *c) {
  const Integer n = side;
  const double one = 1;
  const double zero = 0;
  NAMED(dgemm)("N", "N", &n, &n, &n, &one, a, &n, a, &n, &zero, c, &n);
}

#else

enum { SIDE = 21 };

__attribute__((weak)) void dgemm_(void); /* NOLINT(readability-identifier-naming) */

static void useOnce(void *library, const char *path, const char *name, int scale) {
  static double a[SIDE * SIDE];
  static double c[SIDE * SIDE];
  for (int index = 0; index < SIDE * SIDE; index++)
    a[index] = 1;
  void (*square)(int, const double *, double *) = dlsym(library, "square");
  square(SIDE, a, c);
  EXPECT(c[0] == scale * SIDE && c[SIDE * SIDE - 1] == scale * SIDE);

  const int64_t n = SIDE;
  const double one = 1;
  typedef const void *In;
  void (*gemm)(In, In, In, In, In, In, In, In, In, In, In, void *, In) = dlsym(library, name);
  gemm("N", "N", &n, &n, &n, &one, a, &n, a, &n, &one, c, &n);
  EXPECT(c[0] == 2 * scale * SIDE && c[SIDE * SIDE - 1] == 2 * scale * SIDE);
  Dl_info owner;
  EXPECT(dladdr(gemm, &owner) && strcmp(owner.dli_fname, path) == 0);

  /* A result that is also a factor would come out otherwise in tiles, and is not counted. */
  square(SIDE, a, a);
}

static void *use(const char *path, const char *name, int scale) {
  void *library = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
  EXPECT(library != NULL);
  useOnce(library, path, name, scale);
  return library;
}

int main(void) {
  EXPECT(dgemm_ == NULL && dlsym(RTLD_DEFAULT, "cblas_dgemm") == NULL);
  use("./first.so", "dgemm_", 1);
  use("./wheel.so", "scipy_dgemm_64_", 3);
  use("./alone.so", "dgemm_", 4);
  /* There are stand-ins for only a few libraries at once. */
  for (int round = 0; round < 1 + 20; round++)
    EXPECT(dlclose(use("./second.so", "dgemm_", 2)) == 0);
  EXPECT(dlsym(RTLD_DEFAULT, "dgemm_") == NULL);
  return 0;
}

#endif
