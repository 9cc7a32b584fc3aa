#pragma once

#include "policies/policy.h"

#include <utility>

namespace pagehint {

/// A value for each frame, made on first use.
template <typename T>
class ByFrame {
public:
  T &operator[](Frame frame) {
    if (frame >= values_.size()) [[unlikely]]
      growTo(frame);
    return values_[frame];
  }

  /// Null beyond the highest frame that has been used.
  const T *find(Frame frame) const { return frame < values_.size() ? &values_[frame] : nullptr; }

private:
  [[gnu::noinline]] void growTo(Frame frame) { values_.resize(frame + 1); }

  std::vector<T> values_;
};

/// Numbered queues, with each frame in one at most. Every operation takes constant time.
class FrameQueues {
public:
  static constexpr unsigned NoQueue = UINT32_MAX;

  explicit FrameQueues(unsigned count = 1) : queues_(count) {}

  // These take the frame out of any queue that it was in.
  void pushBack(Frame frame, unsigned queue = 0) {
    remove(frame);
    insert(frame, {queues_[queue].back, NoFrame, queue});
  }

  void pushFront(Frame frame, unsigned queue = 0) {
    remove(frame);
    insert(frame, {NoFrame, queues_[queue].front, queue});
  }

  /// Returns the frame, which need not have been in a queue.
  Frame remove(Frame frame) {
    if (queueOf(frame) != NoQueue)
      unlink(std::exchange(links_[frame], {}));
    return frame;
  }

  // These give NoFrame where there is none.
  Frame front(unsigned queue = 0) const { return queues_[queue].front; }
  Frame back(unsigned queue = 0) const { return queues_[queue].back; }
  Frame next(Frame frame) const { return linkOf(frame).next; }
  Frame previous(Frame frame) const { return linkOf(frame).previous; }

  unsigned queueOf(Frame frame) const { return linkOf(frame).queue; }
  size_t size(unsigned queue = 0) const { return queues_[queue].size; }

private:
  struct Link {
    Frame previous = NoFrame;
    Frame next = NoFrame;
    unsigned queue = NoQueue;
  };

  struct Queue {
    Frame front = NoFrame;
    Frame back = NoFrame;
    size_t size = 0;
  };

  Link linkOf(Frame frame) const {
    const Link *link = links_.find(frame);
    return link != nullptr ? *link : Link{};
  }

  // What points at the frame that has these links.
  Frame &forwardLink(const Link &link) {
    return link.previous == NoFrame ? queues_[link.queue].front : links_[link.previous].next;
  }
  Frame &backwardLink(const Link &link) {
    return link.next == NoFrame ? queues_[link.queue].back : links_[link.next].previous;
  }

  void unlink(Link link) {
    forwardLink(link) = link.next;
    backwardLink(link) = link.previous;
    --queues_[link.queue].size;
  }

  void insert(Frame frame, const Link &link) {
    links_[frame] = link;
    forwardLink(link) = backwardLink(link) = frame;
    ++queues_[link.queue].size;
  }

  ByFrame<Link> links_;
  std::vector<Queue> queues_;
};

} // namespace pagehint
