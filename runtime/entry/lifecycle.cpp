// The start and end of the process and its libraries, and the runtime's own heap.
#include "entry/blas_stand_ins.h"
#include "entry/later_allocator.h"
#include "entry/next_functions.h"
#include "entry/outdated_code.h"
#include "entry/runtime.h"
#include "entry/small_allocations.h"
#include "memory/own_heap.h"
#include "os/loaded_module.h"
#include "os/modules.h"
#include "os/page_tables.h"
#include "os/virtual_memory.h"

#include <algorithm>
#include <gnu/libc-version.h>
#include <new>
#include <pagehint/hint_abi.h>

namespace pagehint {
namespace {

Runtime::Allocator findAllocator() {
  // Through the name that every library uses.
  void *(*volatile allocate)(size_t) = malloc;
  free(allocate(1));
  if (hasAllocatedSmall())
    return Runtime::Allocator::Own;
  // A sanitizer's calls to mmap do not come here, and it must see the program's as they are.
  const LaterAllocator *later = LaterAllocator::find();
  if (later != nullptr && later->hasServed &&
      dlsym(RTLD_DEFAULT, "__sanitizer_set_report_path") == nullptr)
    return Runtime::Allocator::Later;
  // Another allocator replaces all of these. A program that is not position-independent seems to
  // replace those whose address it takes.
  const AddressRange libc = os::moduleAround(addressOf(gnu_get_libc_version()));
  const auto isInLibc = [&](const char *name) {
    return libc.contains(addressOf(dlsym(RTLD_DEFAULT, name)));
  };
  return std::ranges::any_of(std::array{"malloc", "calloc", "realloc"}, isInLibc)
             ? Runtime::Allocator::CLibrary
             : Runtime::Allocator::Other;
}

/// A library that is opened with RTLD_DEEPBIND looks in the C library first, as does dlsym with
/// that library's handle. Both must find the functions that know of scratch.
void standInForCLibrary() {
  constexpr std::array<const char *, 10> Names{
      "malloc",        "calloc",         "realloc", "free",    "memalign",
      "aligned_alloc", "posix_memalign", "valloc",  "pvalloc", "malloc_usable_size"};
  std::array<std::pair<std::string_view, uintptr_t>, Names.size()> functions;
  Dl_info runtime{};
  dladdr(&Runtime::smallQuota, &runtime);
  void *own = dlopen(runtime.dli_fname, RTLD_NOW | RTLD_NOLOAD);
  if (own == nullptr)
    return;
  std::ranges::transform(Names, functions.begin(), [&](const char *name) {
    return std::pair(name, addressOf(dlsym(own, name)));
  });
  if (const auto libc = os::LoadedModule::around(addressOf(gnu_get_libc_version())))
    libc->redirect(functions);
}

std::atomic<bool> hasStarted = false;

[[gnu::constructor]] void start() {
  const ErrnoGuard errnoGuard;
  const os::FloatGuard floatGuard;
  stopIfCodeIsOutdated();
  os::HelperThread::allowForThreadData();
  // A bad variable is reported now, rather than hours into the run.
  Runtime::get();
  os::unmapThroughCLibrary();
  findSystemCode();
  next::findAll();
  const Runtime::Allocator allocator = findAllocator();
  if (allocator == Runtime::Allocator::Own)
    standInForCLibrary();
  Runtime::with([&](Runtime &runtime) { runtime.setAllocator(allocator); });
  Runtime::loadPolicies();
  // Compiled code then offers every nest.
  if (Runtime::reordering() == Reordering::Force)
    ++pagehint_deferring_threads;
  pagehint_find_static_data();
  standInForBlas();
  hasStarted = true;
}

[[gnu::destructor]] void finish() {
  Runtime::get().writeStatistics();
  if (PagerLink::pager() != nullptr && !Runtime::isBusyOnThisThread())
    Runtime::with([](Runtime &) { PagerLink::pager()->prepareToExit(); });
}

} // namespace
} // namespace pagehint

using namespace pagehint;

void pagehint_linked_without_pass() {
  static std::atomic<bool> hasWarned = false;
  const ErrnoGuard errnoGuard;
  if (!hasWarned.exchange(true))
    os::report(
        "this program has no hints, because it was compiled with -flto and its linker did not "
        "load the pass; link it with pagehint's drivers, and with -flto");
}

void pagehint_find_static_data() {
  const ErrnoGuard errnoGuard;
  // A handler might otherwise wait for the runtime's heap while this thread has it.
  const os::SignalsBlocked noHandler;
  os::LoadedData loaded = os::staticData(LargeBytes);
  // A child needs the runtime's own variables before it has any scratch.
  const AddressRange own = os::moduleAround(addressOf(&Runtime::smallQuota));
  std::erase_if(loaded.segments, [&](AddressRange segment) { return own.contains(segment); });
  Runtime::with([&](Runtime &runtime) {
    if (runtime.hasScratch())
      runtime.staticData().update(loaded);
  });
  Runtime::noteModules();
}

/// A stand-in for dlopen would change whose search path that uses. But the start-up code of every
/// library calls this hook of gprof's, if anyone defines it.
// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" PAGEHINT_API void __gmon_start__() {
  if (!hasStarted || Runtime::isBusyOnThisThread())
    return;
  pagehint_find_static_data();
  standInForBlas();
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" PAGEHINT_API int dlclose(void *library) noexcept {
  static auto *const Real = os::hiddenFunction<decltype(dlclose)>("dlclose");
  const os::Remapping remapping;
  const int result = Real(library);
  pagehint_find_static_data();
  return result;
}

// These are local to the library.
void *operator new(size_t bytes) { return own_heap::allocate(bytes); }
void operator delete(void *pointer) noexcept { own_heap::deallocate(pointer); }
void operator delete(void *pointer, size_t) noexcept { own_heap::deallocate(pointer); }
