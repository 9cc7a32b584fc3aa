#pragma once

#include "policies/frame_queues.h"

namespace pagehint {

/// Several policies in one memory, each with pages of its own. The owner of the least recently
/// used page has to give one up, and chooses which.
class Partition final : public Policy {
public:
  /// Members are numbered in the order of these calls.
  void add(std::unique_ptr<Policy> policy) {
    policy->resize(frames_);
    members_.push_back({std::move(policy)});
  }

  void resize(size_t frames) override {
    frames_ = frames;
    for (Member &member : members_)
      if (!member.hasEvicted)
        member.policy->resize(frames);
  }

  void admit(Frame frame, const Arrival &arrival) override {
    owners_[frame] = arrival.member;
    recency_.pushBack(frame);
    ++ownerOf(frame).pages;
    ownerOf(frame).policy->admit(frame, arrival);
  }

  void reference(Frame frame, bool write) override {
    recency_.pushBack(frame);
    ownerOf(frame).policy->reference(frame, write);
  }

  void setWatched(Frame frame, bool isWatched) override {
    ownerOf(frame).policy->setWatched(frame, isWatched);
  }

  Frame evict() override {
    Member &member = ownerOf(recency_.front());
    // Its share is what it has when it must give way.
    member.policy->resize(member.pages--);
    member.hasEvicted = true;
    return recency_.remove(member.policy->evict());
  }

  void remove(Frame frame) override {
    recency_.remove(frame);
    --ownerOf(frame).pages;
    ownerOf(frame).policy->remove(frame);
  }

private:
  struct Member {
    std::unique_ptr<Policy> policy;
    size_t pages = 0;
    bool hasEvicted = false;
  };

  Member &ownerOf(Frame frame) { return members_[owners_[frame]]; }

  std::vector<Member> members_;
  ByFrame<unsigned> owners_;
  FrameQueues recency_;
  size_t frames_ = 0;
};

} // namespace pagehint
