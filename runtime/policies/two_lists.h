#pragma once

#include "policies/by_page.h"
#include "policies/frame_queues.h"

namespace pagehint {

/// Linux's page cache without MGLRU, as read() meets it. Victims come from an inactive FIFO, out of
/// which a second use promotes a page to the active one. So does a return after a short absence.
class TwoLists final : public Policy {
public:
  static constexpr const char *Name = "two-list";

  void admit(Frame frame, const Arrival &arrival) override {
    pages_[frame] = arrival.page;
    const std::optional<uint64_t> leftAt = departures_.take(arrival.page);
    // It would have stayed, had the inactive list had the active one's room as well.
    if (leftAt && age_ - *leftAt <= queues_.size(Active)) {
      activate(frame);
      hasRefaulted_ = true;
    } else {
      queues_.pushBack(frame, Inactive);
    }
    departures_.keepLast(queues_.size(Active) + queues_.size(Inactive));
  }

  void reference(Frame frame, bool) override {
    if (queues_.queueOf(frame) == Inactive)
      activate(frame);
  }

  void deactivate(Frame frame) override {
    if (queues_.queueOf(frame) == Active)
      queues_.pushBack(frame, Inactive);
  }

  Frame evict() override {
    demote();
    const Frame victim = queues_.remove(queues_.front(Inactive));
    departures_.add(pages_[victim], ++age_);
    return victim;
  }

  void remove(Frame frame) override { queues_.remove(frame); }

private:
  enum Queue : uint8_t { Inactive, Active, QueueCount };

  void activate(Frame frame) {
    queues_.pushBack(frame, Active);
    ++age_;
  }

  /// The kernel scans each list in proportion to its length, but the active one only while that is
  /// the longer or pages are coming back.
  void demote() {
    const size_t active = queues_.size(Active);
    const size_t inactive = queues_.size(Inactive);
    if (!std::exchange(hasRefaulted_, false) && inactive >= active)
      return;
    demotionsDue_ +=
        static_cast<double>(active) / static_cast<double>(std::max<size_t>(inactive, 1));
    for (; demotionsDue_ >= 1 && queues_.size(Active) > 0; --demotionsDue_)
      queues_.pushBack(queues_.front(Active), Inactive);
  }

  FrameQueues queues_{QueueCount};
  ByFrame<Page> pages_;
  PageHistory<uint64_t> departures_;
  uint64_t age_ = 0; ///< Evictions and promotions so far.
  bool hasRefaulted_ = false;
  double demotionsDue_ = 0;
};

} // namespace pagehint
