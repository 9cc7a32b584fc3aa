// A buffer that is registered for RDMA leaves scratch, which Linux 6.5 and later refuse to pin. The
// library here stands in for libibverbs, and pins as a network card's driver does.
// REQUIRES: io_uring
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: echo 'IBVERBS_1.1 { global: ibv_reg_mr; };' > versions
// RUN: clang %flags -DLIBRARY -fPIC -shared %s -o libibverbs.so.1 -luring \
// RUN:   -Wl,-soname,libibverbs.so.1,--version-script=versions
// RUN: clang %flags -DPLUGIN -fPIC -shared %s ./libibverbs.so.1 -Wl,-rpath,%t -o plugin.so
// RUN: pagehint-cc %flags %s -o program
// RUN: env PAGEHINT_MEMORY_LIMIT=32M ./program 2>&1 | grep "cannot be registered with a network card"
#include "checks.h"

// NOLINTNEXTLINE(readability-identifier-naming)
void *ibv_reg_mr(void *domain, void *address, size_t bytes, int access);

#if defined(LIBRARY)
#include <liburing.h>

void *ibv_reg_mr(void *domain, void *address, size_t bytes, int access) {
  static struct io_uring ring;
  const struct iovec buffer = {address, bytes};
  EXPECT(domain == NULL && access == 7 && io_uring_queue_init(1, &ring, 0) == 0);
  return io_uring_register_buffers(&ring, &buffer, 1) == 0 ? &ring : NULL;
}
#elif defined(PLUGIN)
int pins(void *address, size_t bytes) { return ibv_reg_mr(NULL, address, bytes, 7) != NULL; }
#else
#include <dlfcn.h>
#include <errno.h>

int main(void) {
  const size_t bytes = 64 * MIB;
  char *data = malloc(bytes);
  fillPattern(data, bytes, 1);
  int (*pins)(void *, size_t) =
      (int (*)(void *, size_t))dlsym(dlopen("./plugin.so", RTLD_NOW), "pins");
  EXPECT(pins != NULL && pins(data + 3 * MIB + 8, 48 << 10));
  // What could never be paged again must fit.
  EXPECT(!pins(data + 8 * MIB, 48 * MIB) && errno == ENOMEM);
  EXPECT(holdsPattern(data, bytes, 1));
  free(data);
  return 0;
}
#endif
