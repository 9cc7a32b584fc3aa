#pragma once

#include "support/units.h"

#include <atomic>

namespace pagehint::os {

/// Lets threads sleep until something happens. Ringing takes no lock, and makes a system call
/// only if a thread is asleep.
class Doorbell {
public:
  using Ticket = uint32_t;

  /// Take one before checking for work, so that no ring after the check is missed.
  Ticket ticket() const { return rings_.load(); }

  /// Returns at once if the bell has rung since the ticket was taken. Leaves errno alone.
  void wait(Ticket ticket, Duration timeout);
  void ring();

private:
  std::atomic<Ticket> rings_ = 0;
  std::atomic<uint32_t> sleepers_ = 0;
};

} // namespace pagehint::os
