#include "model/stream_table.h"

namespace pagehint {

template <typename Predicate>
void StreamTable::restIf(Predicate shouldRest) {
  std::erase_if(live_, [&](Slot *slot) {
    if (shouldRest(*slot))
      slot->rest();
    return slot->resting();
  });
}

void StreamTable::advance(ThreadIndex thread, const Request &request, Time now) {
  if (slots_.size() >= tuning.mostStreams)
    std::erase_if(slots_, [](const auto &entry) { return entry.second.resting(); });
  if (slots_.size() >= tuning.mostStreams && find(thread, request.tag) == nullptr)
    return;

  Slot &slot = slots_[{thread, request.tag}];
  if (slot.resting())
    live_.push_back(&slot);
  slot.advance(request, now);
  slot.thread = thread;
  slot.advanceNumber = ++advances_[thread];
}

void StreamTable::finish(ThreadIndex thread, Tag tag) {
  restIf([&](const Slot &slot) { return slot.thread == thread && slot.tag() == tag; });
}

Stream *StreamTable::find(ThreadIndex thread, Tag tag) {
  const auto position = slots_.find({thread, tag});
  return position == slots_.end() ? nullptr : &position->second;
}

void StreamTable::restIdle(Time now) {
  restIf([&](const Slot &slot) {
    return now - slot.lastAdvance() > tuning.streamIdleTime ||
           advances_[slot.thread] - slot.advanceNumber > tuning.streamIdleAdvances;
  });
}

void StreamTable::restWithin(BlockRange blocks) {
  restIf([&](const Slot &slot) { return slot.announced().overlaps(blocks); });
}

bool StreamTable::protects(Block block) const {
  return std::ranges::any_of(live_,
                             [&](const Slot *slot) { return slot->window().contains(block); });
}

} // namespace pagehint
