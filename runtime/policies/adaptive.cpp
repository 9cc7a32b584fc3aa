#include "policies/adaptive.h"

#include <numeric>

namespace pagehint {

void Adaptive::resize(size_t frames) {
  frames_ = frames;
  judge_.resize(frames);
}

void Adaptive::admit(Frame frame, const Arrival &arrival) {
  recency_.pushBack(frame);
  uses_[frame] = {.last = ++now_};
  judge_.admit(frame, arrival.page);
  count(true);
}

void Adaptive::reference(Frame frame, bool) {
  recency_.pushBack(frame);
  constexpr uint64_t LongestHotGap = 8;
  ++now_;
  uses_[frame] = {now_, now_ - uses_[frame].last <= LongestHotGap};
  judge_.reference(frame);
  count(false);
}

Frame Adaptive::evict() {
  constexpr size_t LeastEvidence = 4;
  if (std::cmp_greater_equal(judge_.debt(), std::max(frames_ / 16, LeastEvidence))) {
    isMru_ = !isMru_;
    judge_.changeRival(isMru_ ? Judge::Rival::Lru : Judge::Rival::Mru,
                       isMru_ ? RewardOfMru : RewardOfLru);
    host_.notify({PolicyNotice::Kind::Switched, isMru_ ? "mru" : "lru"});
  }
  // The newest page of a join is often its outer one, which is needed again at once.
  const auto isHot = [this](Frame frame) { return uses_[frame].isHot; };
  const Frame victim =
      recency_.remove(isMru_ ? newestUnlessHot(recency_, 0, isHot) : recency_.front());
  judge_.evicted(victim, isHot);
  return victim;
}

void Adaptive::remove(Frame frame) {
  recency_.remove(frame);
  judge_.remove(frame);
}

/// Time is counted in references. By the clock, a program that waits for its disk faults at the
/// disk's rate under any policy.
void Adaptive::count(bool isFault) {
  constexpr size_t ShortestInterval = 4;
  faults_.back() += isFault ? 1 : 0;
  if (++references_ < std::max(frames_ / 16, ShortestInterval))
    return;
  references_ = 0;
  if (phases_.update(std::accumulate(faults_.begin(), faults_.end(), 0.0)))
    judge_.forgetCredit();
  std::ranges::rotate(faults_, faults_.begin() + 1);
  faults_.back() = 0;
}

} // namespace pagehint
