#pragma once

#include "policies/by_page.h"
#include "policies/frame_queues.h"

namespace pagehint {

/// The runtime's release queues, for a trace that does not say what each release's priority was.
/// The block released last goes first, unless another is overdue or it is one that returns soon.
class ReleaseModel final : public Policy {
public:
  explicit ReleaseModel(size_t dataPages) : dataPages_(dataPages) {}

  void resize(size_t frames) override { frames_ = frames; }

  void admit(Frame frame, const Arrival &arrival) override {
    pages_[frame] = arrival.page;
    reference(frame, arrival.write);
  }

  void reference(Frame frame, bool) override {
    const uint64_t before = std::exchange(lastUses_[pages_[frame]], ++now_);
    const uint64_t gap = now_ - before;
    // Two streams that pass through a block together are one use of it.
    if (before == 0 || gap > PagesInUse)
      queues_.pushBack(frame, before != 0 && gap < frames_ / 2 ? Favoured : Released);
    else
      queues_.pushBack(frame, queues_.queueOf(frame) == Favoured ? Favoured : Released);
  }

  Frame evict() override {
    for (const auto &[queue, patience] : {std::pair(Favoured, frames_), {Released, 2 * dataPages_}})
      if (queues_.size(queue) > 0 && ageOf(queues_.front(queue)) > patience)
        return queues_.remove(queues_.front(queue));
    for (Frame frame = queues_.back(Released); frame != NoFrame; frame = queues_.previous(frame))
      if (ageOf(frame) >= PagesInUse)
        return queues_.remove(frame);
    return queues_.remove(queues_.front(queues_.size(Favoured) > 0 ? Favoured : Released));
  }

  void remove(Frame frame) override { queues_.remove(frame); }

private:
  enum Queue : uint8_t { Released, Favoured, QueueCount };
  static constexpr uint64_t PagesInUse = 4;

  uint64_t ageOf(Frame frame) { return now_ - lastUses_[pages_[frame]]; }

  size_t dataPages_;
  size_t frames_ = 0;
  FrameQueues queues_{QueueCount};
  ByFrame<Page> pages_;
  ByPage<uint64_t> lastUses_;
  uint64_t now_ = 0;
};

} // namespace pagehint
