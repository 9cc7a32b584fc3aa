// The calls that defer nests: find this thread's chain, or decide whether to start one.
#include "entry/deferred_nests.h"

#include "entry/passed_calls.h"
#include "entry/runtime.h"
#include "entry/sharing.h"
#include "entry/thread_chain.h"
#include "os/modules.h"
#include "os/virtual_memory.h"
#include "reorder/access_list.h"
#include "reorder/row_tables.h"
#include "reorder/tiles.h"

namespace pagehint {
namespace {

using thread_chain::waiting;

std::atomic<bool> areFloatFlagsTested = false;

/// It is not up to date while nests wait.
AddressRange placeOfErrno() { return {addressOf(&errno), addressOf(&errno + 1)}; }

std::optional<NestShape> shapeOf(size_t iterations, const size_t *accesses) {
  const auto missesErrno = [](const ListedAccess &access) {
    return !placeOfErrno().contains(access.address);
  };
  return allAccesses(accesses, missesErrno) ? NestShape::of(iterations, accesses) : std::nullopt;
}

std::optional<Chain::Limits> limitsFor(const NestShape &shape, size_t threads) {
  if (Runtime::reordering() == Reordering::Force)
    return Chain::Limits{tuning.forcedBand, SIZE_MAX, 0, SIZE_MAX};
  // This very nest may start the paging.
  for (const NestShape::Access &access : shape.accesses)
    if (const AddressRange hull = shape.hullOf(access); access.writes && shape.sweeps(access))
      announceWrites(pointerTo(hull.begin), hull.size());
  Pager *pager = PagerLink::pager();
  if (pager == nullptr)
    return std::nullopt;
  const size_t budget =
      threads > 1 ? pager->channels().budget() : pager->channels().budgetPerThread();
  return Chain::Limits::within(budget);
}

void startChainIfWorthwhile(const NestShape &shape, size_t threads, unsigned traits) {
  const std::optional<Chain::Limits> limits = limitsFor(shape, threads);
  if (!limits || shape.sweptBytes() < limits->leastSweptBytes)
    return;
  // A nest that would run alone is better left to its own hints.
  const bool followsTwin = noteLargeNest(shape);
  if ((traits & PAGEHINT_NEST_LAST) == 0 && (followsTwin || (traits & PAGEHINT_NEST_ALONE) == 0))
    thread_chain::adopt(HintedChain::start(*limits));
}

/// A barrier runs tasks, which may use what their thread has just made. A library that is linked
/// statically does not show whether there can be any.
bool mayHaveTasks() {
  static os::ImportWatch makers{"__kmpc_omp_task_alloc", "__kmpc_omp_target_task", "GOMP_task"};
  static const bool IsShared = os::hasModuleNamed("libomp") || os::hasModuleNamed("libiomp");
  return !IsShared || makers.isAnyImported();
}

void runOthersBefore(const NestShape &shape) {
  thread_chain::withOthers([&](Chain &chain) {
    for (const NestShape::Access &access : shape.accesses)
      chain.runBeforeUncounted(shape.hullOf(access), access.writes);
  });
}

} // namespace

bool isUsedByDeferredNests(AddressRange range) {
  return team_chains::hasAny() || (waiting != nullptr && waiting->chain.mayTouch(range));
}

} // namespace pagehint

using namespace pagehint;

void pagehint_tests_float_flags() { areFloatFlagsTested = true; }

int pagehint_may_offer_parallel_loop() {
  if (!areFloatFlagsTested)
    return Runtime::reordering() != Reordering::Off ? 1 : 0;
  countRefusal(Counter::RefusedForFloatFlags);
  return 0;
}

int pagehint_defer_nest(pagehint_nest_body *body, void *state, size_t state_bytes,
                        size_t iterations, const size_t *accesses, unsigned threads,
                        unsigned traits) {
  if (waiting == nullptr && Runtime::reordering() == Reordering::Off)
    return 0;
  const std::optional<NestShape> shape = shapeOf(iterations, accesses);
  if (!shape) {
    thread_chain::end(Ending::Undescribed);
    return 0;
  }
  const bool isPortable = (traits & PAGEHINT_NEST_PORTABLE) != 0;
  if (!isPortable && waiting != nullptr && waiting->published != nullptr)
    thread_chain::end(Ending::Barrier);
  runOthersBefore(*shape);
  if (waiting == nullptr)
    startChainIfWorthwhile(*shape, threads, traits);
  else if (waiting->chain.isLarge(*shape))
    noteLargeNest(*shape);
  bool isDeferred = false;
  thread_chain::with([&](Chain &chain) {
    isDeferred = chain.offer(*shape, accesses, (traits & PAGEHINT_NEST_CARRIES) != 0,
                             {body,
                              {static_cast<std::byte *>(state), state_bytes},
                              threads,
                              (traits & PAGEHINT_NEST_LAST) != 0,
                              isPortable});
  });
  return isDeferred ? 1 : 0;
}

int pagehint_tile_nest(pagehint_nest_body *body, void *state, size_t iterations,
                       const size_t *accesses, unsigned threads, size_t carried_bytes) {
  const std::optional<NestShape> shape = shapeOf(iterations, accesses);
  if (!shape || Runtime::reordering() == Reordering::Off)
    return 0;
  const bool isForced = Runtime::reordering() == Reordering::Force;
  const std::optional<Chain::Limits> limits = limitsFor(*shape, threads);
  const TileableNest nest{
      body, static_cast<pagehint_nest_part *>(state), iterations, accesses, threads, carried_bytes};
  if (!limits || (isForced ? waiting != nullptr : !limits->needTiles(*shape)) || !nest.isLegal())
    return 0;
  thread_chain::end(Ending::Full);
  std::unique_ptr<HintedChain> own = HintedChain::start(*limits);
  if (own == nullptr)
    return 0;
  own->chain.noteErrno(errno);
  own->hints.isForTiles = true;
  // What the inner loop carries is kept in ordinary memory.
  const size_t mostOuterIterations =
      isForced ? 2 + iterations / 3 : limits->bandBytes / std::max<size_t>(carried_bytes, 1);
  const bool hasRun = !own->chain.refuses(*shape) && nest.run(own->chain, mostOuterIterations);
  HintedChain::finish(std::move(own));
  return hasRun ? 1 : 0;
}

int pagehint_is_readable(const void *address, size_t bytes) {
  const ErrnoGuard errnoGuard;
  const uintptr_t begin = addressOf(address);
  if (begin >= AddressLimit || bytes > AddressLimit - begin)
    return 0;
  for (uintptr_t page = alignDown(begin, PageBytes); page < begin + bytes; page += PageBytes)
    if (!os::isReadable(page))
      return 0;
  return 1;
}

int pagehint_follow_rows(const void *table, const size_t *accesses, pagehint_rows *rows) {
  const std::optional<AddressRange> entries =
      Runtime::reordering() != Reordering::Off ? hullOfList(accesses) : std::nullopt;
  if (!entries || pagehint_is_readable(pointerTo(entries->begin), entries->size()) == 0)
    return 0;
  pagehint_before_access(pointerTo(entries->begin), entries->size(), 0);
  const std::optional<pagehint_rows> even = evenRowsIn(addressOf(table), *entries);
  if (even)
    *rows = *even;
  return even ? 1 : 0;
}

void pagehint_before_access(const void *address, size_t bytes, int writes) {
  if (!thread_chain::isAnyWaiting())
    return;
  const AddressRange range =
      Extent::of(address, static_cast<ptrdiff_t>(std::min(bytes, AddressLimit))).addresses;
  // An address with a tag in its top bits is the same memory as one without.
  if (addressOf(address) >= AddressLimit || range.overlaps(placeOfErrno())) {
    thread_chain::end(Ending::Access);
    return;
  }
  thread_chain::with([&](Chain &chain) { chain.runBefore(range, writes != 0); });
  if (team_chains::hasAny())
    team_chains::runBeforeAccess(thread_chain::ownPublished(), range, writes != 0,
                                 thread_chain::heedRequests);
}

void pagehint_before_barrier(int member, int threads) {
  if (waiting != nullptr && (areFloatFlagsTested || mayHaveTasks()))
    thread_chain::end(Ending::Barrier);
  if (threads > 1 && Runtime::reordering() != Reordering::Off)
    thread_chain::passBarrier(member, threads);
}

void pagehint_run_deferred() { thread_chain::end(Ending::Barrier); }
