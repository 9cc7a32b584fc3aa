// mmap and its relatives. Calls that cannot concern the runtime go straight to the kernel.
#include "entry/mappings.h"

#include "entry/newest_mapping.h"
#include "entry/runtime.h"
#include "entry/symbol_versions.h"
#include "os/virtual_memory.h"

#include "os/newer_linux.h"

#include <cstdarg>
#include <sys/shm.h>

namespace pagehint {
namespace {

/// Linux 5.18's MADV_DONTNEED_LOCKED, which older headers lack.
constexpr int DontNeedLocked = 24;

constinit NewestMapping newestMapping;

/// Runs a member of ProgramMappings, and keeps the errno of one that fails.
template <typename Value, typename... Arguments>
Value throughRuntime(Value failure, Value (ProgramMappings::*call)(Arguments...),
                     std::type_identity_t<Arguments>... arguments) {
  int error = ENOMEM;
  Value result = failure;
  const auto run = [&] {
    result = Runtime::with([&](Runtime &runtime) {
      runtime.mappings().adopt(newestMapping.take());
      const Value value = (runtime.mappings().*call)(arguments...);
      error = errno;
      return value;
    });
  };
  // Handlers that open memory as it is touched run on stacks of a few kilobytes. A copy of
  // `run` would be allocated while another handler could still interrupt that.
  os::isOnSignalStack() ? os::runOnOtherStack(std::cref(run)) : run();
  if (result == failure)
    errno = error;
  return result;
}

bool isWatched(bool anyway = false) {
  return (anyway || Runtime::watchesMappings()) && !Runtime::isBusyOnThisThread();
}

bool mayGoUnrecorded(const MapCall &call) {
  return call.length <= NewestMapping::MostBytes && call.address == nullptr &&
         call.protection == os::ReadWrite && call.flags == (MAP_PRIVATE | MAP_ANONYMOUS) &&
         newestMapping.isEmpty() && !Runtime::isPaging() && isWatched();
}

void *mapUnrecorded(const MapCall &call) {
  void *mapped = call.perform();
  if (const AddressRange range = pagesOf(mapped, call.length);
      !range.empty() && !newestMapping.tryKeep(range))
    throughRuntime(false, &ProgramMappings::adopt, range);
  return mapped;
}

} // namespace

void *mappings::map(void *address, size_t length, int protection, int flags, int descriptor,
                    off_t offset) {
  const MapCall call{address, length, protection, flags, descriptor, offset};
  const bool isLarge = call.isLarge();
  if (isLarge && mayGoUnrecorded(call))
    return mapUnrecorded(call);
  if ((isLarge || (flags & MAP_FIXED) != 0) && isWatched(isLarge))
    return throughRuntime(MAP_FAILED, &ProgramMappings::map, call);
  return call.perform();
}

int mappings::unmap(void *address, size_t length) {
  return !newestMapping.tryForget(pagesOf(address, length)) && isWatched()
             ? throughRuntime(-1, &ProgramMappings::unmap, address, length)
             : os::munmap(address, length);
}

void *mappings::remap(void *address, size_t length, size_t newLength, int flags, void *target) {
  return isWatched(newLength >= LargeBytes)
             ? throughRuntime(MAP_FAILED, &ProgramMappings::remap, address, length, newLength,
                              flags, target)
             : os::mremap(address, length, newLength, flags, target);
}

int mappings::protect(void *address, size_t length, int protection) {
  // Closing memory matters only to a fork that is copying it.
  return (protection != PROT_NONE || Runtime::isPaging()) && isWatched()
             ? throughRuntime(-1, &ProgramMappings::protect, address, length, protection)
             : os::mprotect(address, length, protection);
}

int mappings::protectWithKey(void *address, size_t length, int protection, int key) {
  if (key == -1)
    return protect(address, length, protection);
  return isWatched(true) ? throughRuntime(-1, &ProgramMappings::protectWithKey, address, length,
                                          protection, key)
                         : os::protectWithKey(address, length, protection, key);
}

int mappings::advise(void *address, size_t length, int advice) {
  const bool drops = advice == MADV_DONTNEED || advice == DontNeedLocked || advice == MADV_FREE ||
                     advice == MADV_REMOVE;
  if (advice == MADV_HUGEPAGE && !Monitor::expectsHugePages() && isWatched(true))
    Runtime::with([](Runtime &runtime) { runtime.space().placer.expectHugePages(); });
  const bool pins = needsOrdinaryMemory(advice);
  const bool matters = drops || pins || (isAboutOrder(advice) && length >= LargeBytes) ||
                       (advice == MADV_HUGEPAGE && Runtime::isPaging());
  return matters && isWatched(pins)
             ? throughRuntime(-1, &ProgramMappings::advise, address, length, advice)
             : os::madviseForProgram(address, length, advice);
}

} // namespace pagehint

using namespace pagehint;

// Open MPI and UCX overwrite the code of whichever of these dlsym finds, to learn when memory that
// they have registered with a network card is gone. That must be the C library's, which its own
// free calls.
#define HIDE_FROM_DLSYM(name) PAGEHINT_ONLY_FOR_VERSION(name, PAGEHINT_LIBC_VERSION)
HIDE_FROM_DLSYM(mmap);
HIDE_FROM_DLSYM(mmap64);
HIDE_FROM_DLSYM(munmap);
HIDE_FROM_DLSYM(mremap);
HIDE_FROM_DLSYM(madvise);
HIDE_FROM_DLSYM(shmat);

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

PAGEHINT_API void *mmap(void *address, size_t length, int protection, int flags, int descriptor,
                        off_t offset) noexcept {
  return mappings::map(address, length, protection, flags, descriptor, offset);
}

PAGEHINT_API void *mmap64(void *address, size_t length, int protection, int flags, int descriptor,
                          off64_t offset) noexcept {
  return mappings::map(address, length, protection, flags, descriptor, offset);
}

PAGEHINT_API int munmap(void *address, size_t length) noexcept {
  return mappings::unmap(address, length);
}

PAGEHINT_API int mprotect(void *address, size_t length, int protection) noexcept {
  return mappings::protect(address, length, protection);
}

PAGEHINT_API int pkey_mprotect(void *address, size_t length, int protection, int key) noexcept {
  return mappings::protectWithKey(address, length, protection, key);
}

PAGEHINT_API int madvise(void *address, size_t length, int advice) noexcept {
  return mappings::advise(address, length, advice);
}

PAGEHINT_API void *mremap(void *address, size_t length, size_t newLength, int flags, ...) noexcept {
  void *target = nullptr;
  if ((flags & (MREMAP_FIXED | MREMAP_DONTUNMAP)) != 0) {
    va_list arguments;
    va_start(arguments, flags);
    target = va_arg(arguments, void *);
    va_end(arguments);
  }
  return mappings::remap(address, length, newLength, flags, target);
}

PAGEHINT_API void *shmat(int segment, const void *address, int flags) noexcept {
  return (flags & SHM_REMAP) != 0 && isWatched()
             ? throughRuntime(MAP_FAILED, &ProgramMappings::attachOver, segment, address, flags)
             : os::shmat(segment, address, flags);
}

} // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
