#pragma once

#include "policies/frame_table.h"

namespace pagehint {

/// The resident pages, and the policy that ranks them. `replay` and the runtime both reach a
/// policy through this.
class Cache {
public:
  Cache(std::unique_ptr<Policy> policy, size_t frames) : policy_(std::move(policy)) {
    policy_->resize(frames);
  }

  /// Returns false if the page is not resident.
  bool reference(Page page, bool write) {
    const Frame frame = frames_.find(page);
    if (frame != NoFrame)
      policy_->reference(frame, write);
    return frame != NoFrame;
  }

  /// The page must not be resident.
  void admit(const Arrival &arrival) { policy_->admit(frames_.insert(arrival.page), arrival); }

  /// Some page must be resident.
  Page evict() {
    const Frame frame = policy_->evict();
    frames_.erase(frame);
    return frames_.pageIn(frame);
  }

  /// Returns false if the page is not resident.
  bool remove(Page page) {
    const Frame frame = frames_.find(page);
    if (frame == NoFrame)
      return false;
    policy_->remove(frame);
    frames_.erase(frame);
    return true;
  }

  void setWatched(Page page, bool isWatched) {
    if (const Frame frame = frames_.find(page); frame != NoFrame)
      policy_->setWatched(frame, isWatched);
  }

  void deactivate(Page page) {
    if (const Frame frame = frames_.find(page); frame != NoFrame)
      policy_->deactivate(frame);
  }

  void resize(size_t frames) { policy_->resize(frames); }

  bool holds(Page page) const { return frames_.find(page) != NoFrame; }
  size_t size() const { return frames_.size(); }
  /// Says that the page is about to be referenced.
  void prefetch(Page page) const { frames_.prefetch(page); }

private:
  std::unique_ptr<Policy> policy_;
  FrameTable frames_;
};

} // namespace pagehint
