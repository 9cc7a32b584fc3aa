#include "os/steps.h"
#include "os/threads.h"
#include "support/mutex.h"

#include <deque>
#include <utility>

namespace pagehint::os {
namespace {

class ThreadExecutor final : public Executor {
public:
  ThreadExecutor(Doorbell &doorbell, size_t mostThreads)
      : doorbell_(doorbell), mostThreads_(mostThreads) {}

  ~ThreadExecutor() override {
    {
      const ScopedLock lock(mutex_);
      stopping_ = true;
    }
    workArrived_.notify_all();
    for (const HelperThread &worker : workers_)
      worker.join();
  }

  const char *name() const override { return "threads"; }

  void submit(std::vector<Job> jobs) override {
    unfinished_ += jobs.size();
    while (workers_.size() < std::min(unfinished_, mostThreads_)) {
      if (const std::optional<HelperThread> worker = HelperThread::start([this] { work(); }))
        workers_.push_back(*worker);
      else
        mostThreads_ = workers_.size();
    }

    mutex_.lock();
    std::ranges::move(jobs, std::back_inserter(waiting_));
    while (workers_.empty() && !waiting_.empty())
      runOne();
    mutex_.unlock();
    for (size_t count = 0; count < jobs.size(); ++count)
      workArrived_.notify_one();
  }

  std::vector<uint64_t> await(Doorbell::Ticket ticket, Duration timeout) override {
    const ScopedLock lock(mutex_);
    if (done_.empty()) {
      mutex_.unlock();
      doorbell_.wait(ticket, timeout);
      mutex_.lock();
    }
    unfinished_ -= done_.size();
    return std::exchange(done_, {});
  }

private:
  void work() {
    const ScopedLock lock(mutex_);
    while (!stopping_ || !waiting_.empty())
      waiting_.empty() ? mutex_.wait(workArrived_) : runOne();
  }

  void runOne() REQUIRES(mutex_) {
    const Job job = std::move(waiting_.front());
    waiting_.pop_front();
    mutex_.unlock();
    for (const Step &step : job.steps)
      perform(step);
    mutex_.lock();
    done_.push_back(job.id);
    mutex_.unlock();
    doorbell_.ring();
    mutex_.lock();
  }

  Doorbell &doorbell_;
  size_t mostThreads_;
  size_t unfinished_ = 0;
  std::vector<HelperThread> workers_;

  Mutex mutex_;
  std::condition_variable workArrived_;
  std::deque<Job> waiting_ GUARDED_BY(mutex_);
  std::vector<uint64_t> done_ GUARDED_BY(mutex_);
  bool stopping_ GUARDED_BY(mutex_) = false;
};

} // namespace

std::unique_ptr<Executor> makeThreadExecutor(Doorbell &doorbell, size_t mostThreads) {
  return std::make_unique<ThreadExecutor>(doorbell, mostThreads);
}

} // namespace pagehint::os
