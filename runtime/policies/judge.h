#pragma once

#include "policies/by_page.h"
#include "policies/frame_queues.h"

namespace pagehint {

/// The newest frame of a queue, passing over a few that are hot.
Frame newestUnlessHot(const FrameQueues &queues, unsigned queue,
                      const std::function<bool(Frame)> &isHot);

/// Tries a rival policy on paper. At each eviction it notes the page that the rival would have
/// taken, and whichever of the two is used first was the worse choice.
///
/// The rival chooses only among watched pages. A verdict therefore holds however few references
/// are sampled, which a simulation of the rival's whole memory would not.
class Judge {
public:
  enum class Rival : uint8_t { Lru, Mru };

  /// A decision that the rival would have made no better takes `reward` off the debt, and any other
  /// adds 1.
  Judge(Rival rival, int reward) : rival_(rival), reward_(reward) {}

  // The events of the policy that is being judged.
  void resize(size_t frames) { frames_ = frames; }
  void admit(Frame frame, Page page);
  void reference(Frame frame);
  void setWatched(Frame frame, bool isWatched);
  /// `isHot` is for MRU as the rival, which passes over such pages.
  void evicted(Frame frame, const std::function<bool(Frame)> &isHot = {});
  void remove(Frame frame);

  /// Negative while the policy is in credit, which it is by half the frames at most.
  int64_t debt() const { return debt_; }
  void forgetCredit() { debt_ = std::max<int64_t>(debt_, 0); }
  /// Starts afresh.
  void changeRival(Rival rival, int reward);

private:
  enum Queue : uint8_t { Watched, StandingIn, QueueCount };

  struct StandIn {
    Page page;
    Frame frame;
  };

  void settleStandIn(Page page);
  void dismiss(const StandIn &standIn);
  void reward();

  Rival rival_;
  int reward_;
  size_t frames_ = 0;
  int64_t debt_ = 0;
  FrameQueues queues_{QueueCount};
  ByFrame<Page> pages_;
  // The open trials, from either side.
  PageHistory<StandIn> standInOfVictim_;
  ByPage<Page> victimOfStandIn_;
};

} // namespace pagehint
