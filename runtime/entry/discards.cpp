// The calls that let contents be lost. Unlike a hint, none may be dropped or overtaken halfway, so
// they take the runtime's lock and wait for the pager.
#include "entry/discards.h"

#include "entry/deferred_nests.h"
#include "entry/runtime.h"
#include "os/thread_census.h"
#include "os/virtual_memory.h"
#include "reorder/overwrites.h"

namespace pagehint {
namespace {

std::atomic<bool> arenasMayHaveMarks = false;

/// The lock also keeps a thread that waits for the pager from seeming idle to one that moves
/// memory.
template <typename Action>
void withPager(Action action) {
  if (PagerLink::pager() != nullptr && !Runtime::isBusyOnThisThread())
    Runtime::with([&](Runtime &runtime) { action(*PagerLink::pager(), runtime); });
}

bool poisons() { return Runtime::discarding() == Discarding::Poison; }

/// Dropping part of a huge page would split it.
AddressRange wholeHugePages(AddressRange range) {
  return {alignUp(range.begin, HugePageBytes), alignDown(range.end, HugePageBytes)};
}

bool gainsFromOverwrite(AddressRange blocks) {
  Pager &pager = *PagerLink::pager();
  return !blocks.empty() &&
         (Runtime::discarding() != Discarding::Auto || pager.channels().readsAreSlow()) &&
         pager.gainsFromOverwrite(blocks) && mayDiscardOnProof();
}

void overwrite(AddressRange range) {
  if (isUsedByDeferredNests(range))
    return;
  if (poisons()) {
    if (mayDiscardOnProof())
      poisonScratch(range);
    return;
  }
  const AddressRange blocks = wholeHugePages(range);
  if (gainsFromOverwrite(blocks))
    withPager([&](Pager &pager, Runtime &) { pager.discard(DiscardCall::Overwrite, blocks); });
}

bool discards() {
  return PagerLink::busyPager() != nullptr && Runtime::discarding() != Discarding::Off;
}

} // namespace

bool mayDiscardOnProof() {
  const ErrnoGuard errnoGuard;
  // The census reads files, and a loop is no cancellation point.
  const os::CancellationHeld noCancellation;
  if (Runtime::discarding() == Discarding::Force || Runtime::discarding() == Discarding::Off)
    return Runtime::discarding() == Discarding::Force;
  // The census is dear, and a program that has had threads nearly always keeps them. But one census
  // may count a helper that has yet to name itself.
  constexpr int MostRefusals = 16;
  static std::atomic<int> refusals = 0;
  if (refusals >= MostRefusals || os::mayBeInterrupted())
    return false;
  const bool isAlone = os::isOnlyThread();
  refusals = isAlone ? 0 : refusals + 1;
  return isAlone;
}

void poisonScratch(AddressRange range) {
  withPager([&](Pager &, Runtime &runtime) { runtime.poison(range); });
}

void discardFreed(AddressRange range) {
  if (poisons())
    poisonScratch(range);
  else if (discards())
    withPager([&](Pager &pager, Runtime &) { pager.discard(DiscardCall::Drop, range); });
}

void discardBeforeReuse(void *pointer) {
  if (!arenasMayHaveMarks && !Runtime::hasManyMappings())
    return;
  const size_t bytes = Runtime::smallHeap()->usableSize(pointer);
  const AddressRange pages = os::innerPages({addressOf(pointer), addressOf(pointer) + bytes});
  const AddressRange blocks = wholeHugePages(pages);
  const bool isDropped = discards() && !blocks.empty();
  if (isDropped || (arenasMayHaveMarks && !pages.empty()))
    withPager([&](Pager &pager, Runtime &) {
      pager.discard(DiscardCall::MarkNeeded, pages);
      if (isDropped)
        pager.discard(DiscardCall::Drop, blocks);
    });
}

} // namespace pagehint

using namespace pagehint;

void pagehint_mark_discardable(void *address, ptrdiff_t length) {
  const AddressRange pages = os::innerPages(Extent::of(address, length).addresses);
  if (pages.empty() || Runtime::discarding() == Discarding::Off)
    return;
  withPager([&](Pager &pager, Runtime &runtime) {
    Runtime::mayHaveDiscardable = true;
    arenasMayHaveMarks = Runtime::smallHeap() != nullptr;
    if (AddressSpace &space = runtime.space(); space.table.hasCopyOnWrite(pages))
      space.fork.endCopyOnWriteOrWarn(pages);
    if (poisons())
      runtime.poison(pages);
    else
      pager.discard(DiscardCall::MarkDiscardable, pages);
  });
}

void pagehint_mark_needed(void *address, ptrdiff_t length) {
  const AddressRange range = Extent::of(address, length).addresses;
  if (range.empty() || !Runtime::mayHaveDiscardable)
    return;
  withPager([&](Pager &pager, Runtime &) {
    pager.discard(DiscardCall::MarkNeeded, os::wholePages(range));
  });
}

void pagehint_flush_discardable() {
  if (Runtime::mayHaveDiscardable)
    withPager([](Pager &pager, Runtime &) { pager.discard(DiscardCall::Flush); });
}

void pagehint_overwrite(const size_t *accesses) {
  if (!discards())
    return;
  for (const AddressRange &range : findOverwritten(accesses))
    if (!range.empty())
      overwrite(range);
}
