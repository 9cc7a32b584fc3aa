// The calls that wait for the pager, because contents are dropped on their word.
#include "paging/pager.h"

namespace pagehint {

template <typename Change>
void Pager::changeDiscards(AddressRange awaited, Change change) {
  // The child of a raw clone has no helper to wait for.
  if (getpid() != process_)
    return;
  std::unique_lock lock(mutex_);
  takeRequests(Clock::now());
  change();
  const auto isDropping = [&](const auto &job) {
    return std::ranges::any_of(job.second.operation.discards,
                               [&](AddressRange dropped) { return dropped.overlaps(awaited); });
  };
  if (scheduler_.hasDropsDue(AllAddresses))
    work_.ring();
  turnEnded_.wait(lock, [&] {
    return stopped_ ||
           (!scheduler_.hasDropsDue(awaited) && std::ranges::none_of(running_, isDropping));
  });
}

void Pager::markDiscardable(AddressRange pages) {
  changeDiscards({}, [&] {
    // Much of the range may have come in without a hint since the survey last passed.
    for (const AddressRange &part : scheduler_.droppableParts(pages))
      survey_.examineInSlices(part);
    scheduler_.discard(DiscardCall::MarkDiscardable, pages);
  });
}

void Pager::markNeeded(AddressRange pages) {
  changeDiscards(pages, [&] { scheduler_.discard(DiscardCall::MarkNeeded, pages); });
}

void Pager::flushDiscardable() {
  changeDiscards(AllAddresses, [&] { scheduler_.discard(DiscardCall::Flush, AllAddresses); });
}

void Pager::overwrite(AddressRange pages) {
  changeDiscards(pages, [&] { scheduler_.discard(DiscardCall::Overwrite, pages); });
}

void Pager::drop(AddressRange pages) {
  changeDiscards(pages, [&] { scheduler_.discard(DiscardCall::Drop, pages); });
}

bool Pager::gainsFromOverwrite(AddressRange pages) const {
  const bool isLong = pages.size() > budgetPerThread() / 2;
  const BlockRange blocks = blockSize_.covering(pages);
  for (Block block = blocks.begin; block < blocks.end; ++block)
    if (const BlockMap::State state = map_[block];
        state != BlockMap::State::Unmanaged && (isLong || state <= BlockMap::State::Partial))
      return true;
  return false;
}

} // namespace pagehint
