// Registering memory with a network card pins it, which Linux 6.5 and later refuse for scratch. So
// the range first becomes ordinary memory.
#include "entry/runtime.h"
#include "entry/symbol_versions.h"

#include <dlfcn.h>

namespace pagehint {
namespace {

template <typename... Rest>
void *registerOrdinary(const char *name, const char *version, void *domain, void *address,
                       size_t bytes, Rest... rest) {
  using Function = void *(void *, void *, size_t, Rest...);
  // MPI loads it as a plugin's dependency, where RTLD_NEXT does not reach.
  static auto *const Real = reinterpret_cast<Function *>(
      dlvsym(dlopen("libibverbs.so.1", RTLD_LAZY | RTLD_NOLOAD), name, version));
  if (Real == nullptr) {
    errno = ENOSYS;
    return nullptr;
  }
  // Pinning touches every page.
  announceWrites(address, bytes);
  const auto prepare = [&](Runtime &runtime) {
    return runtime.space().prepareForPinning(
        os::wholePages({addressOf(address), addressOf(address) + bytes}));
  };
  if (Runtime::isPaging() && !Runtime::isBusyOnThisThread() && bytes < AddressLimit &&
      !Runtime::with(prepare)) {
    errno = ENOMEM;
    return nullptr;
  }
  return Real(domain, address, bytes, rest...);
}

} // namespace
} // namespace pagehint

using namespace pagehint;

// A configure script must not find these without the real library.
PAGEHINT_ONLY_FOR_VERSION(ibv_reg_mr, "IBVERBS_1.1");
PAGEHINT_ONLY_FOR_VERSION(ibv_reg_mr_iova, "IBVERBS_1.7");
PAGEHINT_ONLY_FOR_VERSION(ibv_reg_mr_iova2, "IBVERBS_1.8");

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {

PAGEHINT_API void *ibv_reg_mr(void *domain, void *address, size_t bytes, int access) {
  return registerOrdinary(__func__, "IBVERBS_1.1", domain, address, bytes, access);
}

PAGEHINT_API void *ibv_reg_mr_iova(void *domain, void *address, size_t bytes, uint64_t base,
                                   int access) {
  return registerOrdinary(__func__, "IBVERBS_1.7", domain, address, bytes, base, access);
}

PAGEHINT_API void *ibv_reg_mr_iova2(void *domain, void *address, size_t bytes, uint64_t base,
                                    unsigned access) {
  return registerOrdinary(__func__, "IBVERBS_1.8", domain, address, bytes, base, access);
}

} // extern "C"
// NOLINTEND(readability-identifier-naming)
