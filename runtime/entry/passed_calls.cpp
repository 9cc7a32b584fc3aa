// The calls that waiting nests may pass: to the twins of recompiled functions, and to libraries
// whose effects are known.
#include "entry/passed_calls.h"

#include "entry/allocator_twins.h"
#include "entry/next_functions.h"
#include "entry/runtime.h"
#include "entry/thread_chain.h"
#include "os/code_places.h"
#include "os/library_calls.h"
#include "os/modules.h"
#include "reorder/twins.h"

namespace pagehint {
namespace {

/// A twin is slower than its function, so only the calls that follow a large nest go there.
[[gnu::tls_model("initial-exec")]] thread_local size_t callsLeft = 0;
[[gnu::tls_model("initial-exec")]] thread_local bool hasCalledTwin = false;

std::atomic<bool> readsClocks = false;
std::atomic<bool> cancelsThreads = false;

bool isNearLargeNest() {
  callsLeft = saturatingSub(callsLeft, 1);
  return callsLeft > 0 || thread_chain::isAnyWaiting();
}

/// Other ranks may look into a window as soon as any message tells them that it is ready.
bool mayHaveWindows() {
  // MPI's C++ bindings import the other calls on windows into every program.
  static os::ImportWatch makers{"MPI_Win_create", "MPI_Win_allocate", "mpi_win_create",
                                "mpi_win_allocate"};
  return makers.isAnyImported();
}

bool mayPassClock() {
  readsClocks = true;
  const uint64_t place = os::hashOfCallers();
  return Runtime::with([&](Runtime &runtime) {
    const bool passes = runtime.clockReadings().isWithinStep(place);
    runtime.counters().add(Counter::ClocksPassed,
                           passes && thread_chain::waiting != nullptr ? 1 : 0);
    return passes;
  });
}

} // namespace

bool noteLargeNest(const NestShape &shape) {
  callsLeft = tuning.mostChecks;
  if (readsClocks && !Runtime::isBusyOnThisThread()) {
    const uint64_t place = os::hashOfCallers();
    Runtime::with([&](Runtime &runtime) { runtime.clockReadings().noteNest(place, shape); });
  }
  return std::exchange(hasCalledTwin, false);
}

} // namespace pagehint

using namespace pagehint;

const void *pagehint_twin_of(const void *function) {
  if (!isNearLargeNest())
    return nullptr;
  const void *entry = entryOf(function);
  const void *twin = twinOf(entry);
  hasCalledTwin |= twin != nullptr;
  if (twin == nullptr && thread_chain::isAnyWaiting())
    twin = allocatorTwinOf(entry);
  if (twin != nullptr)
    thread_chain::with(std::mem_fn(&Chain::countCheck));
  else
    thread_chain::end(Ending::PlainFunction);
  return twin;
}

void pagehint_before_call(const char *roles, const uintptr_t *arguments) {
  const bool isClock = roles[0] == PAGEHINT_CALL_CLOCK;
  if (isClock && isNearLargeNest() && !Runtime::isBusyOnThisThread() && !mayPassClock())
    thread_chain::end(Ending::ClockReading);
  const bool isMessage = roles[0] == PAGEHINT_CALL_MPI || roles[0] == PAGEHINT_CALL_FORTRAN_MPI;
  if (!thread_chain::isAnyWaiting())
    return;
  if (isMessage && mayHaveWindows()) {
    thread_chain::end(Ending::SharedMemory);
    return;
  }
  // Cancellation is held while nests wait, and these calls may be a loop's only chance of it.
  const std::optional<os::LibraryUses> uses =
      isClock || !cancelsThreads ? os::usesOf(roles, arguments) : std::nullopt;
  if (!uses) {
    thread_chain::end(Ending::Barrier);
    return;
  }
  thread_chain::withAll([&](Chain &chain) {
    if (!isClock)
      chain.runBeforeMessage();
    for (const auto &[range, writes] : *uses)
      chain.runBeforeLibraryUses(range, writes);
  });
  thread_chain::with(std::mem_fn(&Chain::countCheck));
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" PAGEHINT_API int pthread_cancel(pthread_t target) {
  cancelsThreads = true;
  return next::pthread_cancel(target);
}
