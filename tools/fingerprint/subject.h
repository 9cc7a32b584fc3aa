#pragma once

#include "policies/cache.h"
#include "support/interval.h"

namespace pagehint {

using Pages = Interval<Page>;

/// A cache, as far as an experiment can know it.
class Subject {
public:
  virtual ~Subject() = default;

  /// No page is resident or remembered afterwards.
  virtual void empty() = 0;
  virtual void read(Page page) = 0;
  /// It may disturb the cache a little, so it comes last.
  virtual double residentShare(Pages pages) = 0;
  /// How many pages there are to read.
  virtual size_t pageCount() const = 0;
};

class SimulatedCache final : public Subject {
public:
  SimulatedCache(const PolicyMaker &maker, size_t frames)
      : cache_(maker.make({}), frames), frames_(frames) {}

  /// The policy lives on, so a random one does not repeat itself.
  void empty() override {
    while (cache_.size() > 0)
      cache_.evict();
    firstPage_ += pageCount();
  }

  void read(Page page) override {
    if (cache_.reference(firstPage_ + page, false))
      return;
    if (cache_.size() == frames_)
      cache_.evict();
    cache_.admit({.page = firstPage_ + page});
  }

  double residentShare(Pages pages) override {
    size_t resident = 0;
    for (Page page = pages.begin; page < pages.end; ++page)
      resident += cache_.holds(firstPage_ + page) ? 1 : 0;
    return static_cast<double>(resident) / static_cast<double>(pages.size());
  }

  size_t pageCount() const override { return size_t{1} << 32; }

private:
  Cache cache_;
  size_t frames_;
  Page firstPage_ = 0;
};

} // namespace pagehint
