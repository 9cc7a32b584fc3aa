#pragma once

#include <algorithm>
#include <condition_variable>
#include <functional>
#include <list>
#include <mutex>

/// Lets a few requests be served at once. Of those that wait, one whose file is resident goes
/// first, unless the oldest has been passed over too often.
class Gate {
public:
  using IsResident = std::function<bool(int file)>;

  /// With `mostPasses` of 0, it is first come, first served.
  Gate(int places, long mostPasses, IsResident isResident)
      : freePlaces_(places), mostPasses_(mostPasses), isResident_(std::move(isResident)) {}

  void enter(int file) {
    Waiter self{.file = file, .seemsResident = mostPasses_ > 0 && isResident_(file)};
    std::unique_lock lock(mutex_);
    self.arrival = admissions_;
    waiting_.push_back(&self);
    admit();
    self.turn.wait(lock, [&] { return self.isAdmitted; });
  }

  void leave(int file) {
    const std::scoped_lock lock(mutex_);
    for (Waiter *waiter : waiting_)
      waiter->seemsResident |= mostPasses_ > 0 && waiter->file == file;
    ++freePlaces_;
    admit();
  }

private:
  struct Waiter {
    int file;
    bool seemsResident;
    long arrival = 0;
    bool isAdmitted = false;
    std::condition_variable turn;
  };

  void admit() {
    for (; freePlaces_ > 0 && !waiting_.empty(); --freePlaces_, ++admissions_) {
      auto next = waiting_.end();
      if (admissions_ - waiting_.front()->arrival < mostPasses_)
        next = std::ranges::find_if(waiting_, [](const Waiter *one) { return one->seemsResident; });
      if (next == waiting_.end())
        next = waiting_.begin();
      (*next)->isAdmitted = true;
      (*next)->turn.notify_one();
      waiting_.erase(next);
    }
  }

  std::mutex mutex_;
  std::list<Waiter *> waiting_;
  int freePlaces_;
  long admissions_ = 0;
  long mostPasses_;
  IsResident isResident_;
};
