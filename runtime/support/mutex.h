// The standard library's locks, with the annotations that clang's -Wthread-safety checks.
#pragma once

#include <boost/core/noncopyable.hpp>
#include <condition_variable>
#include <mutex>

#ifdef __clang__
#define THREAD_SAFETY(annotation) __attribute__((annotation))
#else
#define THREAD_SAFETY(annotation)
#endif

#define GUARDED_BY(mutex) THREAD_SAFETY(guarded_by(mutex))
#define REQUIRES(mutex) THREAD_SAFETY(requires_capability(mutex))
#define ACQUIRE(...) THREAD_SAFETY(acquire_capability(__VA_ARGS__))
#define RELEASE(...) THREAD_SAFETY(release_capability(__VA_ARGS__))
#define NO_THREAD_SAFETY_ANALYSIS THREAD_SAFETY(no_thread_safety_analysis)

namespace pagehint {

class THREAD_SAFETY(capability("mutex")) Mutex {
public:
  void lock() ACQUIRE() { mutex_.lock(); }
  bool tryLock() THREAD_SAFETY(try_acquire_capability(true)) { return mutex_.try_lock(); }
  void unlock() RELEASE() { mutex_.unlock(); }

  /// Gives up the lock until `changed` is notified, or for `longest` if given. It may return early.
  void wait(std::condition_variable &changed, std::chrono::seconds longest = {}) REQUIRES(this) {
    std::unique_lock held(mutex_, std::adopt_lock);
    longest.count() == 0 ? changed.wait(held) : void(changed.wait_for(held, longest));
    held.release();
  }

private:
  std::mutex mutex_;
};

class THREAD_SAFETY(scoped_lockable) ScopedLock : boost::noncopyable {
public:
  explicit ScopedLock(Mutex &mutex) ACQUIRE(mutex) : mutex_(mutex) { mutex.lock(); }
  ~ScopedLock() RELEASE() { mutex_.unlock(); }

private:
  Mutex &mutex_;
};

} // namespace pagehint
