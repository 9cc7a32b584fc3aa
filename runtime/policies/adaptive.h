#pragma once

#include "policies/judge.h"
#include "policies/phase_detector.h"

namespace pagehint {

/// LRU or MRU, whichever suits the program's present phase.
///
/// DIAS tries the other policy for real at each change of phase, and compares fault rates. Here the
/// other is tried on paper all the time, so a failed trial costs no faults and a phase that leaves
/// the rate alone is still noticed. A change of phase cancels the credit of the policy in force.
class Adaptive final : public Policy {
public:
  explicit Adaptive(PolicyHost host) : host_(std::move(host)) {}

  void resize(size_t frames) override;
  void admit(Frame frame, const Arrival &arrival) override;
  void reference(Frame frame, bool write) override;
  void setWatched(Frame frame, bool isWatched) override { judge_.setWatched(frame, isWatched); }
  Frame evict() override;
  void remove(Frame frame) override;

private:
  /// MRU must win two trials in three, since it never gives up what has fallen out of use.
  static constexpr int RewardOfLru = 2;
  static constexpr int RewardOfMru = 1;

  struct Use {
    uint64_t last = 0;
    bool isHot = false; ///< Its last two uses were close together.
  };

  void count(bool isFault);

  PolicyHost host_;
  FrameQueues recency_;
  ByFrame<Use> uses_;
  uint64_t now_ = 0;
  bool isMru_ = false;
  Judge judge_{Judge::Rival::Mru, RewardOfLru};
  PhaseDetector phases_;
  size_t frames_ = 0;
  size_t references_ = 0;
  /// The faults of the last few intervals, whose sum is the rate.
  std::array<size_t, 4> faults_{};
};

} // namespace pagehint
