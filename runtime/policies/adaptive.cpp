#include "policies/adaptive.h"

#include <numeric>

namespace pagehint {

void Adaptive::resize(size_t frames) {
  frames_ = frames;
  judge_.resize(frames);
}

void Adaptive::admit(Frame frame, const Arrival &arrival) {
  recency_.pushBack(frame);
  judge_.admit(frame, arrival.page);
  count(true);
}

void Adaptive::reference(Frame frame, bool) {
  recency_.pushBack(frame);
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
  const Frame victim = recency_.remove(isMru_ ? recency_.back() : recency_.front());
  judge_.evicted(victim);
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
  std::shift_left(faults_.begin(), faults_.end(), 1);
  faults_.back() = 0;
}

} // namespace pagehint
