// The hint functions: find this thread's channel, and pass the hint to its filter.
#include "entry/discards.h"
#include "entry/runtime.h"
#include "sources/locality.h"
#include "support/errno_guard.h"

#include <pagehint/hint_abi.h>
#include <pthread.h>

namespace pagehint {
namespace {

struct ThreadState {
  Channel *channel = nullptr;
  /// Inside a hint, where a signal handler's hints must be dropped, or left without a channel.
  bool unavailable = false;
  bool discardsBehind = false;
  /// The last sweep to be planned, if it skips much of what it passes.
  pagehint_tag sparseSweep = PAGEHINT_NO_TAG;
};

[[gnu::tls_model("initial-exec")]] thread_local ThreadState thread;

pthread_key_t threadExitKey;

void releaseChannel(void *) {
  thread.unavailable = true;
  if (thread.channel != nullptr)
    Channels::release(*std::exchange(thread.channel, nullptr));
}

[[gnu::constructor]] void watchThreadExits() { pthread_key_create(&threadExitKey, releaseChannel); }

[[gnu::noinline]] Channel *acquireChannel() {
  const ErrnoGuard errnoGuard;
  thread.channel = PagerLink::pager()->channels().acquire();
  pthread_setspecific(threadExitKey, thread.channel);
  return thread.channel;
}

template <typename Hint>
void withChannel(Hint hint) {
  if (PagerLink::busyPager() == nullptr || thread.unavailable)
    return;
  thread.unavailable = true;
  std::atomic_signal_fence(std::memory_order_seq_cst);
  Channel *channel = thread.channel != nullptr ? thread.channel : acquireChannel();
  if (channel == nullptr)
    return;
  hint(*channel);
  std::atomic_signal_fence(std::memory_order_seq_cst);
  thread.unavailable = false;
}

void awaitRoom(Channel &channel, std::optional<Block> block, pagehint_tag tag) {
  if (!block)
    return;
  channel.counters.add(Counter::BudgetWaits);
  PagerLink::pager()->awaitRoom(*block, tag);
}

} // namespace

void prefetchPieces(const Pieces &pieces, unsigned flags, Tag tag) {
  withChannel([&](Channel &channel) {
    awaitRoom(channel, channel.filter.prefetchColumn(pieces, flags, tag), tag);
  });
}

void forgetThreadChannel() { thread = {}; }

} // namespace pagehint

using namespace pagehint;

void pagehint_prefetch_block(const void *address, ptrdiff_t length, unsigned flags,
                             pagehint_tag tag) {
  if ((flags & PAGEHINT_WRITE) != 0 && (tag == PAGEHINT_NO_TAG || tag != thread.sparseSweep)) {
    const AddressRange range = Extent::of(address, length).addresses;
    announceWrites(pointerTo(range.begin), range.size());
  }
  withChannel([&](Channel &channel) {
    awaitRoom(channel, channel.filter.prefetch(Extent::of(address, length), flags, tag), tag);
  });
}

void pagehint_release_block(const void *address, ptrdiff_t length, unsigned priority,
                            pagehint_tag tag) {
  withChannel([&](Channel &channel) {
    channel.filter.finish(tag);
    channel.filter.release(Extent::of(address, length), priority, tag);
  });
}

void pagehint_prefetch_release_block(const void *prefetch_address, ptrdiff_t prefetch_length,
                                     unsigned flags, const void *release_address,
                                     ptrdiff_t release_length, unsigned priority,
                                     pagehint_tag tag) {
  withChannel([&](Channel &channel) {
    const std::optional<Block> entering =
        channel.filter.prefetch(Extent::of(prefetch_address, prefetch_length), flags, tag);
    // The release comes before the wait, since it may be what makes the room.
    channel.filter.release(Extent::of(release_address, release_length), priority, tag);
    awaitRoom(channel, entering, tag);
  });
}

void pagehint_last_read(void *start, ptrdiff_t before, ptrdiff_t after) {
  const uintptr_t address = addressOf(start);
  const AddressRange all = Extent::of(start, std::max<ptrdiff_t>(after, 0)).addresses;
  const AddressRange passed = all.intersect({address + std::max<ptrdiff_t>(before, 0), all.end});
  if (passed.empty())
    return;
  pagehint_before_access(pointerTo(passed.begin), passed.size(), 1);
  withChannel([&](Channel &channel) {
    // Asking takes system calls, so it is done once for each sweep.
    if (before == 0)
      thread.discardsBehind = mayDiscardOnProof();
    if (!thread.discardsBehind)
      return;
    Runtime::mayHaveDiscardable = true;
    if (Runtime::discarding() == Discarding::Poison)
      poisonScratch(passed);
    else
      channel.filter.endLastRead(address, passed);
  });
}

size_t pagehint_plan_sweep(const void *address, ptrdiff_t step, size_t window, size_t spacing,
                           unsigned streams, pagehint_tag tag) {
  // A window of many steps is a column, whose gaps later sweeps may never fill.
  thread.sparseSweep = magnitude(step) / 2 > std::max(window, PageBytes) ||
                               (spacing > PageBytes && window / 64 > magnitude(step))
                           ? tag
                           : PAGEHINT_NO_TAG;
  size_t iterations = Filter::Unlimited;
  // This very sweep may start the paging, and should then be hinted.
  if (step != 0 && PagerLink::pager() == nullptr && Monitor::unannouncedWriteBytes() != SIZE_MAX)
    iterations = std::bit_floor(std::max<size_t>(BlockSize::SmallestBytes / magnitude(step), 1));
  withChannel([&](Channel &channel) {
    iterations = channel.filter.plan(addressOf(address), step, window, streams, tag,
                                     PagerLink::pager()->channels().budgetPerThread(), spacing);
  });
  return iterations;
}

unsigned pagehint_plan_reuse(unsigned priority, unsigned depth, size_t footprint) {
  if (PagerLink::pager() == nullptr)
    return priority;
  return withLocality(priority, depth, footprint, PagerLink::pager()->channels().budgetPerThread());
}

size_t pagehint_plan_indirect(const void *array, pagehint_tag tag) {
  size_t iterations = 0;
  withChannel(
      [&](Channel &channel) { iterations = channel.filter.planIndirect(addressOf(array), tag); });
  return iterations;
}

int pagehint_prefetch_indirect(const void *address, unsigned flags, pagehint_tag tag) {
  bool goOn = false;
  withChannel([&](Channel &channel) {
    goOn = channel.filter.prefetchIndirect(addressOf(address), flags, tag);
    if ((flags & PAGEHINT_SWEEP) != 0)
      awaitRoom(channel, channel.filter.awaitedAt(addressOf(address)), tag);
  });
  return goOn ? 1 : 0;
}

void pagehint_skip_routine() {}

void pagehint_skip_loop() {}
