// The calls of a loop that scatters.
#include "entry/runtime.h"
#include "entry/sharing.h"
#include "reorder/scatter.h"

#include <pagehint/hint_abi.h>

namespace pagehint {
namespace {

class Host final : public ScatterHost {
public:
  AddressRange borrowScratch(size_t bytes) override {
    return Runtime::with([&](Runtime &runtime) { return runtime.space().scratch.borrow(bytes); });
  }

  void returnScratch(AddressRange range, size_t storesMade) override {
    Runtime::with([&](Runtime &runtime) {
      runtime.space().unmap(range);
      runtime.counters().add(Counter::StoresLogged, storesMade);
    });
  }

  void prefetch(AddressRange range, bool writes) override {
    pagehint_prefetch_block(pointerTo(range.begin), static_cast<ptrdiff_t>(range.size()),
                            writes ? PAGEHINT_WRITE : 0, PAGEHINT_NO_TAG);
  }

  void prefetchBucket(uintptr_t address) override {
    static constexpr pagehint_site Site{PAGEHINT_SITE_MARK, "reordered loops"};
    pagehint_prefetch_indirect(pointerTo(address), PAGEHINT_WRITE | PAGEHINT_SWEEP,
                               addressOf(&Site));
  }

  void release(AddressRange range, bool isUsedAgain) override {
    pagehint_release_block(pointerTo(range.begin), static_cast<ptrdiff_t>(range.size()),
                           isUsedAgain ? 1 : 0, PAGEHINT_NO_TAG);
  }
};

/// An allocation's first bytes lie in ordinary memory. Mapped files are found too, so that their
/// refusal is counted.
std::vector<AddressRange> arraysAround(std::span<void *const> pointers) {
  return Runtime::with([&](Runtime &runtime) {
    std::vector<AddressRange> ranges;
    for (const uintptr_t address : std::views::transform(pointers, addressOf)) {
      const RangeTable &table = runtime.space().table;
      AddressRange range;
      if (const auto part = table.find<home::Scratch>({address, address + 2 * PageBytes}))
        range = part->range;
      else if (const auto file = table.find<home::InPlace>({address, address + 1});
               file && file->value.region.backing == Backing::WritableFile)
        range = file->range;
      if (!range.empty() && std::ranges::count(ranges, range) == 0)
        ranges.push_back(range);
    }
    return ranges;
  });
}

/// Stores to these are then made at once. What is logged has no second address, so every other
/// access that reaches it is seen.
void leaveOutSharedMemory(std::vector<AddressRange> &arrays) {
  const std::optional<SharedRanges> shared = findSharedMemory();
  if (!shared)
    arrays.clear();
  else if (std::erase_if(arrays, [&](AddressRange array) { return shared->overlaps(array); }) > 0)
    countRefusal(Counter::RefusedForSharedMemory);
}

} // namespace
} // namespace pagehint

using namespace pagehint;

pagehint_scatter *pagehint_begin_scatter(void *const *arrays, size_t count, size_t iterations) {
  const ErrnoGuard errnoGuard;
  Pager *pager = PagerLink::pager();
  if (pager == nullptr || Runtime::reordering() == Reordering::Off ||
      Runtime::isBusyOnThisThread() || os::mayBeInterrupted())
    return nullptr;
  std::vector<AddressRange> ranges = arraysAround({arrays, count});
  const size_t budget = pager->channels().budgetPerThread();
  if (!Scatter::mayGain(ranges, iterations, budget))
    return nullptr;
  leaveOutSharedMemory(ranges);
  if (!Scatter::mayGain(ranges, iterations, budget))
    return nullptr;
  // It is never destroyed, since exit handlers may scatter.
  static auto *const SharedHost = new Host;
  return new Scatter(std::move(ranges), budget, pager->blockSize(), *SharedHost);
}

void pagehint_scatter_store(pagehint_scatter *scatter, void *address, uint64_t value,
                            size_t bytes) {
  auto &own = *static_cast<Scatter *>(scatter);
  if (!own.storeQuickly({addressOf(address), value, bytes}))
    own.store(addressOf(address), value, bytes);
}

void pagehint_scatter_access(pagehint_scatter *scatter, const void *address, size_t bytes) {
  static_cast<Scatter *>(scatter)->access({addressOf(address), addressOf(address) + bytes});
}

void pagehint_end_scatter(pagehint_scatter *scatter) {
  const std::unique_ptr<Scatter> own(static_cast<Scatter *>(scatter));
  own->stop();
}
