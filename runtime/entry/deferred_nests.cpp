// The calls that defer nests: find this thread's chain, or decide whether to start one.
#include "entry/deferred_nests.h"

#include "entry/runtime.h"
#include "entry/sharing.h"
#include "entry/wavefront_hints.h"
#include "reorder/tiles.h"

#include <memory>

size_t pagehint_deferring_threads = 0;

namespace pagehint {
namespace {

struct HintedChain {
  HintedChain(Chain::Limits limits, SharedRanges shared)
      : chain(limits, std::move(shared), hints) {}

  WavefrontHints hints;
  Chain chain;
};

/// Null unless nests are waiting. None are when a thread ends, since that takes a call.
[[gnu::tls_model("initial-exec")]] thread_local HintedChain *waiting = nullptr;

std::atomic<bool> areFloatFlagsTested = false;

template <typename Action>
void withChain(Action action) {
  // A signal handler that another thread has installed meanwhile must not enter the chain.
  std::unique_ptr<HintedChain> own(std::exchange(waiting, nullptr));
  if (own == nullptr)
    return;
  const ErrnoGuard errnoGuard;
  action(own->chain);
  if (own->chain.empty())
    --std::atomic_ref(pagehint_deferring_threads);
  else
    waiting = own.release();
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

void startChainIfWorthwhile(const NestShape &shape, size_t threads) {
  const ErrnoGuard errnoGuard;
  const std::optional<Chain::Limits> limits = limitsFor(shape, threads);
  // A handler could look at the arrays, or leave by longjmp while nests wait.
  if (!limits || shape.sweptBytes() < limits->leastSweptBytes || os::mayBeInterrupted())
    return;
  std::optional<SharedRanges> shared = findSharedMemory();
  if (!shared)
    return;
  waiting = new HintedChain(*limits, std::move(*shared));
  ++std::atomic_ref(pagehint_deferring_threads);
}

} // namespace

bool isUsedByDeferredNests(AddressRange range) {
  return waiting != nullptr && waiting->chain.mayTouch(range);
}

} // namespace pagehint

using namespace pagehint;

void pagehint_tests_float_flags() { areFloatFlagsTested = true; }

int pagehint_may_offer_parallel_loop() {
  if (!areFloatFlagsTested)
    return 1;
  countRefusal(Counter::RefusedForFloatFlags);
  return 0;
}

int pagehint_defer_nest(pagehint_nest_body *body, void *state, size_t state_bytes,
                        size_t iterations, const size_t *accesses, unsigned threads, int is_last) {
  if (waiting == nullptr && (is_last != 0 || Runtime::reordering() == Reordering::Off))
    return 0;
  const std::optional<NestShape> shape = NestShape::of(iterations, accesses);
  if (!shape) {
    pagehint_run_deferred();
    return 0;
  }
  if (waiting == nullptr)
    startChainIfWorthwhile(*shape, threads);
  bool isDeferred = false;
  withChain([&](Chain &chain) {
    isDeferred =
        chain.offer(*shape, iterations, accesses,
                    {body, {static_cast<std::byte *>(state), state_bytes}, threads, is_last != 0});
  });
  return isDeferred ? 1 : 0;
}

int pagehint_tile_nest(pagehint_nest_body *body, void *state, size_t iterations,
                       const size_t *accesses, unsigned threads, size_t carried_bytes) {
  const ErrnoGuard errnoGuard;
  const std::optional<NestShape> shape = NestShape::of(iterations, accesses);
  if (!shape || Runtime::reordering() == Reordering::Off)
    return 0;
  const bool isForced = Runtime::reordering() == Reordering::Force;
  const std::optional<Chain::Limits> limits = limitsFor(*shape, threads);
  const TileableNest nest{
      body, static_cast<pagehint_nest_part *>(state), iterations, accesses, threads, carried_bytes};
  if (!limits || (isForced ? waiting != nullptr : !limits->needTiles(*shape)) || !nest.isLegal() ||
      os::mayBeInterrupted())
    return 0;
  std::optional<SharedRanges> shared = findSharedMemory();
  if (!shared)
    return 0;
  if (shared->mayBeWrittenBy(*shape)) {
    countRefusal(Counter::RefusedForSharedMemory);
    return 0;
  }
  pagehint_run_deferred();
  HintedChain own(*limits, std::move(*shared));
  // What the inner loop carries is kept in ordinary memory.
  const size_t mostOuterIterations =
      isForced ? 2 + iterations / 3 : limits->bandBytes / std::max<size_t>(carried_bytes, 1);
  return nest.run(own.chain, mostOuterIterations) ? 1 : 0;
}

void pagehint_before_access(const void *address, size_t bytes, int writes) {
  const auto length = static_cast<ptrdiff_t>(std::min(bytes, AddressLimit));
  withChain([&](Chain &chain) {
    // An address with a tag in its top bits is the same memory as one without.
    if (addressOf(address) >= AddressLimit)
      chain.runAll();
    else
      chain.runBefore(Extent::of(address, length).addresses, writes != 0);
  });
}

void pagehint_before_errno() { pagehint_before_access(&errno, sizeof errno, 1); }

void pagehint_run_deferred() {
  withChain([](Chain &chain) { chain.runAll(); });
}
