#pragma once

#include "replay/trace_source.h"

namespace pagehint {

/// Several traces as one, with the pages of each kept apart. Recorded ones start together and go
/// by their clocks. If any has none, they alternate.
class SharedMemory {
public:
  explicit SharedMemory(std::vector<std::unique_ptr<TraceSource>> sources);

  bool read(std::vector<PageUse> &uses);

  size_t traceCount() const { return lanes_.size(); }
  TraceSource &source(size_t trace) const { return *lanes_[trace].source; }
  size_t pageBytes() const { return source(0).pageBytes(); }

  /// The trace that a page from read() belongs to.
  size_t traceOf(Page page) const { return lanes_.size() > 1 ? page >> PageBits : 0; }
  Arrival arrivalOf(const PageUse &use) const;

private:
  static constexpr int PageBits = 56;

  struct Lane {
    std::unique_ptr<TraceSource> source;
    std::vector<PageUse> waiting;
    size_t next = 0;
    uint64_t taken = 0;
    bool hasEnded = false;

    bool hasMore();
  };

  std::vector<Lane> lanes_;
  bool hasClocks_ = true;
};

} // namespace pagehint
