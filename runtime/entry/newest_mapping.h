#pragma once

#include "support/blocks.h"

#include <atomic>

namespace pagehint {

/// A function that maps a buffer on every call would pay twice for a lock, a record and holding
/// back signals. So while the program fits, its newest small mapping waits here unrecorded. Either
/// it is unmapped again, or the next call about mappings records it before doing anything else.
///
/// It is one word, so any thread or signal handler may use it.
class NewestMapping {
public:
  static constexpr size_t MostBytes = MiB - PageBytes;

  bool isEmpty() const { return word_.load(std::memory_order_relaxed) == 0; }

  /// Returns false if another is waiting.
  bool tryKeep(AddressRange range) {
    uintptr_t empty = 0;
    return word_.compare_exchange_strong(empty, wordFor(range));
  }

  /// Returns whether just that range was waiting.
  bool tryForget(AddressRange range) {
    uintptr_t word = wordFor(range);
    return !isEmpty() && !range.empty() && range.size() <= MostBytes &&
           word_.compare_exchange_strong(word, 0);
  }

  AddressRange take() {
    const uintptr_t word = word_.exchange(0);
    const uintptr_t begin = alignDown(word, PageBytes);
    return {begin, begin + (word - begin) * PageBytes};
  }

private:
  static uintptr_t wordFor(AddressRange range) { return range.begin + range.size() / PageBytes; }

  std::atomic<uintptr_t> word_ = 0;
};

} // namespace pagehint
