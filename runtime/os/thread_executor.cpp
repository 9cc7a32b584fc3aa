#include "os/steps.h"
#include "os/threads.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <utility>

namespace pagehint::os {
namespace {

class ThreadExecutor final : public Executor {
public:
  ThreadExecutor(Doorbell &doorbell, size_t mostThreads)
      : doorbell_(doorbell), mostThreads_(mostThreads) {}

  ~ThreadExecutor() override {
    {
      const std::scoped_lock lock(mutex_);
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

    std::unique_lock lock(mutex_);
    std::ranges::move(jobs, std::back_inserter(waiting_));
    while (workers_.empty() && !waiting_.empty())
      runOne(lock);
    lock.unlock();
    for (size_t count = 0; count < jobs.size(); ++count)
      workArrived_.notify_one();
  }

  std::vector<uint64_t> await(Doorbell::Ticket ticket, Duration timeout) override {
    std::unique_lock lock(mutex_);
    if (done_.empty()) {
      lock.unlock();
      doorbell_.wait(ticket, timeout);
      lock.lock();
    }
    unfinished_ -= done_.size();
    return std::exchange(done_, {});
  }

private:
  void work() {
    std::unique_lock lock(mutex_);
    for (;;) {
      workArrived_.wait(lock, [this] { return stopping_ || !waiting_.empty(); });
      if (waiting_.empty())
        return;
      runOne(lock);
    }
  }

  void runOne(std::unique_lock<std::mutex> &lock) {
    const Job job = std::move(waiting_.front());
    waiting_.pop_front();
    lock.unlock();
    for (const Step &step : job.steps)
      perform(step);
    lock.lock();
    done_.push_back(job.id);
    lock.unlock();
    doorbell_.ring();
    lock.lock();
  }

  Doorbell &doorbell_;
  size_t mostThreads_;
  size_t unfinished_ = 0;
  std::vector<HelperThread> workers_;

  std::mutex mutex_;
  std::condition_variable workArrived_;
  std::deque<Job> waiting_;
  std::vector<uint64_t> done_;
  bool stopping_ = false;
};

} // namespace

std::unique_ptr<Executor> makeThreadExecutor(Doorbell &doorbell, size_t mostThreads) {
  return std::make_unique<ThreadExecutor>(doorbell, mostThreads);
}

} // namespace pagehint::os
