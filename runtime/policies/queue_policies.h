// The policies that keep pages in queues.
#pragma once

#include "policies/by_page.h"
#include "policies/frame_queues.h"

namespace pagehint {

class Fifo : public Policy {
public:
  void admit(Frame frame, const Arrival &) override { order.pushBack(frame); }
  Frame evict() override { return order.remove(order.front()); }
  void remove(Frame frame) override { order.remove(frame); }

protected:
  FrameQueues order;
};

class Lru : public Fifo {
public:
  void reference(Frame frame, bool) override { order.pushBack(frame); }
};

class Mru final : public Lru {
public:
  Frame evict() override { return order.remove(order.back()); }
};

/// FIFO with a second chance. The fault that brings a page in counts as a reference.
class ClockPolicy final : public Fifo {
public:
  void admit(Frame frame, const Arrival &arrival) override {
    Fifo::admit(frame, arrival);
    referenced_[frame] = 1;
  }

  void reference(Frame frame, bool) override { referenced_[frame] = 1; }

  Frame evict() override {
    while (std::exchange(referenced_[order.front()], 0) != 0)
      order.pushBack(order.front());
    return Fifo::evict();
  }

private:
  ByFrame<uint8_t> referenced_;
};

/// Pages overflow from a primary FIFO into a secondary one, from which a reference brings them
/// back.
class SegmentedFifo final : public Policy {
public:
  void resize(size_t frames) override { primaryFrames_ = frames - frames * SecondaryPercent / 100; }
  void admit(Frame frame, const Arrival &) override { promote(frame); }

  void reference(Frame frame, bool) override {
    if (queues_.queueOf(frame) == Secondary)
      promote(frame);
  }

  Frame evict() override {
    return queues_.remove(queues_.front(queues_.size(Secondary) > 0 ? Secondary : Primary));
  }

  void remove(Frame frame) override { queues_.remove(frame); }

private:
  enum Queue : uint8_t { Primary, Secondary, QueueCount };
  static constexpr size_t SecondaryPercent = 30;

  void promote(Frame frame) {
    queues_.pushBack(frame, Primary);
    while (queues_.size(Primary) > primaryFrames_)
      queues_.pushBack(queues_.front(Primary), Secondary);
  }

  FrameQueues queues_{QueueCount};
  size_t primaryFrames_ = 0;
};

/// 2Q. New pages pass through a FIFO of a quarter of the frames. One that returns while it is still
/// remembered joins the main queue, which is LRU.
class TwoQueues final : public Policy {
public:
  void resize(size_t frames) override { frames_ = frames; }

  void admit(Frame frame, const Arrival &arrival) override {
    pages_[frame] = arrival.page;
    queues_.pushBack(frame, evicted_.take(arrival.page) ? Main : Newcomers);
    evicted_.keepLast(std::max<size_t>(frames_ / 2, 1));
  }

  void reference(Frame frame, bool) override {
    if (queues_.queueOf(frame) == Main)
      queues_.pushBack(frame, Main);
  }

  Frame evict() override {
    if (queues_.size(Newcomers) <= frames_ / 4 && queues_.size(Main) > 0)
      return queues_.remove(queues_.front(Main));
    evicted_.add(pages_[queues_.front(Newcomers)], true);
    return queues_.remove(queues_.front(Newcomers));
  }

  void remove(Frame frame) override { queues_.remove(frame); }

private:
  enum Queue : uint8_t { Newcomers, Main, QueueCount };

  FrameQueues queues_{QueueCount};
  ByFrame<Page> pages_;
  PageHistory<bool> evicted_;
  size_t frames_ = 0;
};

/// The ages of early Linux. A hand goes round: a page that was referenced grows younger, any other
/// decays, and one at age 0 goes.
class Aging final : public Fifo {
public:
  enum class Decay : uint8_t { Linear, Exponential };

  explicit Aging(Decay decay) : decay_(decay) {}

  void admit(Frame frame, const Arrival &arrival) override {
    Fifo::admit(frame, arrival);
    states_[frame] = {.age = Advance};
  }

  void reference(Frame frame, bool) override { states_[frame].referenced = true; }

  Frame evict() override {
    for (;; order.pushBack(order.front())) {
      State &state = states_[order.front()];
      if (std::exchange(state.referenced, false))
        state.age = std::min(state.age + Advance, Youngest);
      else
        state.age = decay_ == Decay::Linear ? state.age - 1 : state.age / 2;
      if (state.age == 0)
        return Fifo::evict();
    }
  }

private:
  static constexpr int Advance = 3;
  static constexpr int Youngest = 20;

  struct State {
    int age = 0;
    bool referenced = false;
  };

  Decay decay_;
  ByFrame<State> states_;
};

} // namespace pagehint
