#pragma once

#include <array>
#include <atomic>
#include <cstdint>

namespace pagehint {

enum class Counter : uint8_t {
#define COUNTER(name, key) name,
#include "support/counters.def"
#undef COUNTER
  Count,
};

inline constexpr size_t CounterCount = static_cast<size_t>(Counter::Count);

/// Counts that one thread at a time adds to and any thread may read.
class Counters {
public:
  Counters() = default;
  Counters(const Counters &other) { add(other); }
  Counters &operator=(const Counters &) = delete;

  void add(Counter counter, uint64_t amount = 1) {
    // No locked instruction: this is on the path of every hint.
    values_[static_cast<size_t>(counter)].store((*this)[counter] + amount,
                                                std::memory_order_relaxed);
  }

  void add(const Counters &other) {
    for (size_t index = 0; index < CounterCount; ++index)
      add(static_cast<Counter>(index), other[static_cast<Counter>(index)]);
  }

  uint64_t operator[](Counter counter) const {
    return values_[static_cast<size_t>(counter)].load(std::memory_order_relaxed);
  }

private:
  std::array<std::atomic<uint64_t>, CounterCount> values_{};
};

} // namespace pagehint
