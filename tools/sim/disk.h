#pragma once

#include "sim/machine.h"

#include <algorithm>
#include <vector>

namespace pagehint::sim {

/// Serves requests in the order of their arrival. Each call returns when its request will be done.
class Disk {
public:
  explicit Disk(const Machine &machine) : machine_(machine), slotsFreeAt_(machine.queueDepth) {}

  Time read(size_t bytes, Time now) {
    readBytes_ += bytes;
    return transfer(bytes, machine_.readBytesPerSecond, now);
  }

  Time write(size_t bytes, Time now) {
    writtenBytes_ += bytes;
    return transfer(bytes, machine_.writeBytesPerSecond, now);
  }

  uint64_t readBytes() const { return readBytes_; }
  uint64_t writtenBytes() const { return writtenBytes_; }

private:
  Time transfer(size_t bytes, double bytesPerSecond, Time now) {
    if (bytes == 0)
      return now;
    const std::chrono::duration<double> length(static_cast<double>(bytes) / bytesPerSecond);
    Time &slotFreeAt = slotsFreeAt_[requests_++ % slotsFreeAt_.size()];
    const Time start = std::max(std::max(now, slotFreeAt) + machine_.latency, busFreeAt_);
    return slotFreeAt = busFreeAt_ = start + std::chrono::duration_cast<Duration>(length);
  }

  Machine machine_;
  std::vector<Time> slotsFreeAt_;
  Time busFreeAt_;
  size_t requests_ = 0;
  uint64_t readBytes_ = 0;
  uint64_t writtenBytes_ = 0;
};

} // namespace pagehint::sim
