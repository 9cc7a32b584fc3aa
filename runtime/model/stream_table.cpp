#include "model/stream_table.h"

namespace pagehint {

void StreamTable::advance(ThreadIndex thread, const Request &request, Time now) {
  if (slots_.size() >= tuning.mostStreams)
    std::erase_if(slots_, [](const auto &entry) { return entry.second.stream.resting(); });
  if (slots_.size() >= tuning.mostStreams && find(thread, request.tag) == nullptr)
    return;

  Slot &slot = slots_[{thread, request.tag}];
  const bool wasResting = slot.stream.resting();
  slot.stream.advance(request, now);
  slot.thread = thread;
  slot.lastAdvance = ++advances_[thread];
  if (wasResting) {
    liveSlots_.push_back(&slot);
    live_.push_back(&slot.stream);
  }
}

void StreamTable::finish(ThreadIndex thread, Tag tag) {
  if (Stream *stream = find(thread, tag)) {
    stream->rest();
    listLive();
  }
}

Stream *StreamTable::find(ThreadIndex thread, Tag tag) {
  const auto position = slots_.find({thread, tag});
  return position == slots_.end() ? nullptr : &position->second.stream;
}

void StreamTable::restIdle(Time now) {
  for (Slot *slot : liveSlots_)
    if (now - slot->stream.lastAdvance() > tuning.streamIdleTime ||
        advances_[slot->thread] - slot->lastAdvance > tuning.streamIdleAdvances)
      slot->stream.rest();
  listLive();
}

void StreamTable::restWithin(BlockRange blocks) {
  for (Stream *stream : live_)
    if (stream->announced().overlaps(blocks))
      stream->rest();
  listLive();
}

bool StreamTable::protects(Block block) const {
  return std::ranges::any_of(
      live_, [&](const Stream *stream) { return stream->window().contains(block); });
}

void StreamTable::listLive() {
  std::erase_if(liveSlots_, [](const Slot *slot) { return slot->stream.resting(); });
  std::erase_if(live_, [](const Stream *stream) { return stream->resting(); });
}

} // namespace pagehint
