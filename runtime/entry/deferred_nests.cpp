// The calls that defer nests: find this thread's chain, or decide whether to start one.
#include "entry/runtime.h"
#include "entry/wavefront_hints.h"

#include <memory>

size_t pagehint_deferring_threads = 0;

namespace pagehint {
namespace {

struct HintedChain {
  explicit HintedChain(Chain::Limits limits) : chain(limits, hints) {}

  WavefrontHints hints;
  Chain chain;
};

/// Null unless nests are waiting. None are when a thread ends, since that takes a call.
[[gnu::tls_model("initial-exec")]] thread_local HintedChain *waiting = nullptr;

template <typename Action>
void withChain(Action action) {
  // A signal handler that another thread has installed meanwhile must not enter the chain.
  std::unique_ptr<HintedChain> own(std::exchange(waiting, nullptr));
  if (own == nullptr)
    return;
  action(own->chain);
  if (own->chain.empty())
    --std::atomic_ref(pagehint_deferring_threads);
  else
    waiting = own.release();
}

std::optional<Chain::Limits> limitsFor(const NestShape &shape, size_t threads) {
  if (Runtime::reordering() == Reordering::Force)
    return Chain::Limits{tuning.forcedBand, SIZE_MAX, 0};
  // This very nest may start the paging.
  for (const NestShape::Access &access : shape.accesses)
    if (const AddressRange hull = shape.hullOf(access); access.writes && shape.sweeps(access))
      announceWrites(pointerTo(hull.begin), hull.size());
  Pager *pager = PagedRegions::pager();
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
  if (!limits || shape.sweptBytes() < limits->leastSweptBytes || os::hasSignalHandler())
    return;
  waiting = new HintedChain(*limits);
  ++std::atomic_ref(pagehint_deferring_threads);
}

} // namespace
} // namespace pagehint

using namespace pagehint;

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
    isDeferred = chain.defer(*shape, {.body = body,
                                      .state = {static_cast<std::byte *>(state), state_bytes},
                                      .threads = threads,
                                      .isLast = is_last != 0});
  });
  return isDeferred ? 1 : 0;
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

void pagehint_run_deferred() {
  withChain([](Chain &chain) { chain.runAll(); });
}
