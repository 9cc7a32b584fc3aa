#pragma once

#include "support/mutex.h"

#include <deque>
#include <functional>

namespace pagehint {

/// Work that the paging loop's thread cannot do itself. That has no standard error, and the program
/// may be waiting for it while it holds the dynamic loader's lock.
class TaskQueue {
public:
  void post(std::function<void()> task) {
    const ScopedLock lock(mutex_);
    waiting_.push_back(std::move(task));
    changed_.notify_all();
  }

  void close() {
    const ScopedLock lock(mutex_);
    isClosed_ = true;
    changed_.notify_all();
  }

  void runUntilClosed() {
    const ScopedLock lock(mutex_);
    while (!isClosed_ || !waiting_.empty()) {
      if (waiting_.empty()) {
        mutex_.wait(changed_);
        continue;
      }
      const std::function<void()> &task = waiting_.front();
      mutex_.unlock();
      task();
      mutex_.lock();
      waiting_.pop_front();
      changed_.notify_all();
    }
  }

  /// Gives up after a second or two, since the caller may hold a lock that a task needs.
  void awaitAll() {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(1);
    const ScopedLock lock(mutex_);
    while (!waiting_.empty() && std::chrono::steady_clock::now() < deadline)
      mutex_.wait(changed_, std::chrono::seconds(1));
  }

private:
  Mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> waiting_ GUARDED_BY(mutex_);
  bool isClosed_ GUARDED_BY(mutex_) = false;
};

} // namespace pagehint
