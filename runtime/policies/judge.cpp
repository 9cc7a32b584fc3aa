#include "policies/judge.h"

namespace pagehint {
namespace {

/// Enough to see a loop come round that is five times the memory.
constexpr size_t TrialsPerFrame = 4;

} // namespace

Frame newestUnlessHot(const FrameQueues &queues, unsigned queue,
                      const std::function<bool(Frame)> &isHot) {
  constexpr int MostPassedOver = 4;
  Frame frame = queues.back(queue);
  for (int passed = 0; passed < MostPassedOver && queues.previous(frame) != NoFrame && isHot(frame);
       ++passed)
    frame = queues.previous(frame);
  return frame;
}

void Judge::admit(Frame frame, Page page) {
  if (const std::optional<StandIn> standIn = standInOfVictim_.take(page)) {
    ++debt_;
    dismiss(*standIn);
  }
  settleStandIn(page);
  pages_[frame] = page;
  queues_.pushBack(frame, Watched);
}

void Judge::reference(Frame frame) {
  if (queues_.queueOf(frame) == StandingIn)
    settleStandIn(pages_[frame]);
  queues_.pushBack(frame, Watched);
}

void Judge::setWatched(Frame frame, bool isWatched) {
  if (!isWatched)
    queues_.remove(frame);
  else if (queues_.queueOf(frame) == FrameQueues::NoQueue)
    queues_.pushBack(frame, Watched);
}

void Judge::evicted(Frame frame, const std::function<bool(Frame)> &isHot) {
  const Frame other =
      rival_ == Rival::Lru ? queues_.front(Watched) : newestUnlessHot(queues_, Watched, isHot);
  queues_.remove(frame);
  if (other == frame) {
    // That the newest of the watched pages is also the oldest shows only how few are watched.
    if (rival_ == Rival::Lru)
      reward();
  } else if (other != NoFrame) {
    queues_.pushBack(other, StandingIn);
    standInOfVictim_.add(pages_[frame], {pages_[other], other});
    victimOfStandIn_[pages_[other]] = pages_[frame];
    standInOfVictim_.keepLast(TrialsPerFrame * frames_,
                              [&](const StandIn &standIn) { dismiss(standIn); });
  }
}

void Judge::remove(Frame frame) { queues_.remove(frame); }

void Judge::changeRival(Rival rival, int reward) {
  standInOfVictim_.keepLast(0, [&](const StandIn &standIn) { dismiss(standIn); });
  rival_ = rival;
  reward_ = reward;
  debt_ = 0;
}

/// If the page stands in for a victim, the policy has done well to keep it.
void Judge::settleStandIn(Page page) {
  const auto trial = victimOfStandIn_.find(page);
  if (trial == victimOfStandIn_.end())
    return;
  standInOfVictim_.take(trial->second);
  victimOfStandIn_.erase(trial);
  reward();
}

/// Ends a trial, and lets the rival choose its page again.
void Judge::dismiss(const StandIn &standIn) {
  victimOfStandIn_.erase(standIn.page);
  if (queues_.queueOf(standIn.frame) == StandingIn && pages_[standIn.frame] == standIn.page)
    queues_.pushFront(standIn.frame, Watched);
}

void Judge::reward() { debt_ = std::max(debt_ - reward_, -static_cast<int64_t>(frames_ / 2)); }

} // namespace pagehint
