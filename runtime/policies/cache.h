#pragma once

#include "policies/by_page.h"

namespace pagehint {

/// The resident pages, and the policy that ranks them. The simulator and the runtime both reach a
/// policy through this.
class Cache {
public:
  Cache(std::unique_ptr<Policy> policy, size_t frames) : policy_(std::move(policy)) {
    policy_->resize(frames);
  }

  /// Returns false if the page is not resident.
  bool reference(Page page, bool write) {
    const Frame frame = frameOf(page);
    if (frame != NoFrame)
      policy_->reference(frame, write);
    return frame != NoFrame;
  }

  /// The page must not be resident.
  void admit(const Arrival &arrival) {
    if (free_.empty()) {
      free_.push_back(static_cast<Frame>(pages_.size()));
      pages_.emplace_back();
    }
    const Frame frame = free_.back();
    free_.pop_back();
    pages_[frame] = arrival.page;
    frames_.emplace(arrival.page, frame);
    policy_->admit(frame, arrival);
  }

  /// Some page must be resident.
  Page evict() {
    const Frame frame = policy_->evict();
    vacate(frame);
    return pages_[frame];
  }

  /// Returns false if the page is not resident.
  bool remove(Page page) {
    const Frame frame = frameOf(page);
    if (frame == NoFrame)
      return false;
    policy_->remove(frame);
    vacate(frame);
    return true;
  }

  void setWatched(Page page, bool isWatched) {
    if (const Frame frame = frameOf(page); frame != NoFrame)
      policy_->setWatched(frame, isWatched);
  }

  size_t size() const { return frames_.size(); }

private:
  Frame frameOf(Page page) const {
    const auto found = frames_.find(page);
    return found == frames_.end() ? NoFrame : found->second;
  }

  void vacate(Frame frame) {
    frames_.erase(pages_[frame]);
    free_.push_back(frame);
  }

  std::unique_ptr<Policy> policy_;
  ByPage<Frame> frames_;
  std::vector<Page> pages_;
  std::vector<Frame> free_;
};

} // namespace pagehint
