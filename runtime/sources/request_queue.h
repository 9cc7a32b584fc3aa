#pragma once

#include "model/request.h"

#include <array>
#include <atomic>

namespace pagehint {

/// A bounded, wait-free queue from one program thread to the engine.
class RequestQueue {
public:
  static constexpr size_t Capacity = 512;

  bool tryPush(const Request &request) {
    const size_t pushed = pushed_.load(std::memory_order_relaxed);
    if (pushed - popped_.load(std::memory_order_acquire) == Capacity)
      return false;
    slots_[pushed % Capacity] = request;
    pushed_.store(pushed + 1, std::memory_order_release);
    return true;
  }

  size_t room() const {
    return Capacity -
           (pushed_.load(std::memory_order_relaxed) - popped_.load(std::memory_order_acquire));
  }

  bool empty() const { return room() == Capacity; }

  /// Passes each waiting request to `handle`. A request counts as waiting until it is handled.
  template <typename Handle>
  size_t drain(Handle handle) {
    const size_t first = popped_.load(std::memory_order_relaxed);
    const size_t end = pushed_.load(std::memory_order_acquire);
    for (size_t index = first; index != end; ++index)
      handle(slots_[index % Capacity]);
    if (first != end)
      popped_.store(end, std::memory_order_release);
    return end - first;
  }

private:
  static constexpr size_t CacheLineBytes = 64;

  alignas(CacheLineBytes) std::atomic<size_t> pushed_ = 0;
  alignas(CacheLineBytes) std::atomic<size_t> popped_ = 0;
  alignas(CacheLineBytes) std::array<Request, Capacity> slots_{};
};

} // namespace pagehint
