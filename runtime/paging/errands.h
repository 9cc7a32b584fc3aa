#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>

namespace pagehint {

/// Work that the pager's thread cannot do itself. That has no standard error, and the program may
/// be waiting for it while it holds the dynamic loader's lock.
class Errands {
public:
  void post(std::function<void()> errand) {
    const std::scoped_lock lock(mutex_);
    waiting_.push_back(std::move(errand));
    changed_.notify_all();
  }

  void close() {
    const std::scoped_lock lock(mutex_);
    isClosed_ = true;
    changed_.notify_all();
  }

  void runUntilClosed() {
    std::unique_lock lock(mutex_);
    for (;;) {
      changed_.wait(lock, [this] { return isClosed_ || !waiting_.empty(); });
      if (waiting_.empty())
        return;
      const std::function<void()> &errand = waiting_.front();
      lock.unlock();
      errand();
      lock.lock();
      waiting_.pop_front();
      changed_.notify_all();
    }
  }

  /// Gives up after a second, since the caller may hold a lock that an errand needs.
  void awaitAll() {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, std::chrono::seconds(1), [this] { return waiting_.empty(); });
  }

private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> waiting_;
  bool isClosed_ = false;
};

} // namespace pagehint
