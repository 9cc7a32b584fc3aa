#pragma once

#include "policies/by_page.h"

#include <utility>

namespace pagehint {

/// The frame of each resident page, and the page in each frame.
///
/// A replay spends its time waiting for this to reach the processor's cache. So it is much smaller
/// than a general hash table, with only a frame in each slot, and can be fetched ahead.
class FrameTable {
public:
  /// NoFrame if the page has none.
  Frame find(Page page) const { return slots_[slotOf(page)]; }
  Page pageIn(Frame frame) const { return pages_[frame]; }
  size_t size() const { return pages_.size() - free_.size(); }

  void prefetch(Page page) const { __builtin_prefetch(&slots_[homeOf(page)]); }

  /// Gives a frame to a page that has none.
  Frame insert(Page page) {
    if (free_.empty())
      addFrame();
    const Frame frame = free_.back();
    free_.pop_back();
    pages_[frame] = page;
    return slots_[slotOf(page)] = frame;
  }

  void erase(Frame frame) {
    free_.push_back(frame);
    // Later pages of the same run move back, so that no search stops short at the gap.
    size_t gap = slotOf(pages_[frame]);
    for (size_t slot = after(gap); slots_[slot] != NoFrame; slot = after(slot))
      if (((slot - homeOf(pages_[slots_[slot]])) & mask()) >= ((slot - gap) & mask()))
        slots_[std::exchange(gap, slot)] = slots_[slot];
    slots_[gap] = NoFrame;
  }

private:
  static constexpr size_t LeastSlotsPerFrame = 4;

  size_t mask() const { return slots_.size() - 1; }
  size_t homeOf(Page page) const { return PageHash()(page) & mask(); }
  size_t after(size_t slot) const { return (slot + 1) & mask(); }

  /// Where the page is, or else would go.
  size_t slotOf(Page page) const {
    size_t slot = homeOf(page);
    while (slots_[slot] != NoFrame && pages_[slots_[slot]] != page)
      slot = after(slot);
    return slot;
  }

  /// Every frame is in use when this is called.
  void addFrame() {
    if (slots_.size() <= LeastSlotsPerFrame * pages_.size()) {
      slots_ = std::vector<Frame>(2 * slots_.size(), NoFrame);
      for (Frame frame = 0; frame < pages_.size(); ++frame)
        slots_[slotOf(pages_[frame])] = frame;
    }
    free_.push_back(static_cast<Frame>(pages_.size()));
    pages_.emplace_back();
  }

  std::vector<Frame> slots_ = std::vector<Frame>(LeastSlotsPerFrame, NoFrame);
  std::vector<Page> pages_;
  std::vector<Frame> free_;
};

} // namespace pagehint
