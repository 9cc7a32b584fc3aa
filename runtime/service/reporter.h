#pragma once

#include "model/tuning.h"
#include "os/doorbell.h"
#include "os/threads.h"

namespace pagehint {

/// A process that is killed can say nothing at its end, so this has it report while it runs. That
/// takes locks and writes a file, for which the paging loop must not wait, and so has a thread.
class Reporter : boost::noncopyable {
public:
  explicit Reporter(void (*report)())
      : thread_(os::HelperThread::start([this, report] { repeat(report); })) {}

  ~Reporter() {
    isStopping_ = true;
    stop_.ring();
    if (thread_)
      thread_->join();
  }

private:
  /// The first reports come sooner, so that a short run's last one is recent too.
  void repeat(void (*report)()) {
    const os::Doorbell::Ticket ticket = stop_.ticket();
    for (Duration pause = tuning.measuringInterval; !isStopping_;
         pause = std::min(pause * 3 / 2, tuning.reportInterval)) {
      report();
      stop_.wait(ticket, pause);
    }
  }

  os::Doorbell stop_;
  std::atomic<bool> isStopping_ = false;
  std::optional<os::HelperThread> thread_;
};

} // namespace pagehint
