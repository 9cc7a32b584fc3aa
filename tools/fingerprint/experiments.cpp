#include "fingerprint/experiments.h"

#include <cmath>

namespace pagehint {
namespace {

/// More than any page that is under test, or LFU would evict the intruders themselves.
constexpr size_t ReadsOfIntruder = 8;

Pages partOf(Pages whole, size_t index, size_t count) {
  return {whole.begin + whole.size() * index / count,
          whole.begin + whole.size() * (index + 1) / count};
}

Probes probe(Subject &subject, Pages region) {
  Probes probes{};
  for (size_t index = 0; index < ProbeCount; ++index) {
    const Pages part = partOf(region, index, ProbeCount);
    probes[index] = subject.residentShare({part.begin, std::max(part.end, part.begin + 1)});
  }
  return probes;
}

/// One experiment, which starts from an empty cache.
class Trial {
public:
  Trial(Subject &subject, size_t assumedPages) : subject_(subject), assumedPages_(assumedPages) {
    subject_.empty();
  }

  /// Gives initial order, recency and frequency each a different shape, and evicts about half.
  Probes shortTerm(size_t percentOfCache = 90) {
    const Pages test = freshPages(percentOfCache);
    scan(test);
    for (size_t position = 0; position < StripeCount; ++position)
      for (size_t stripe = 0; stripe < StripeCount; ++stripe)
        if (positionOfStripe(stripe) == position)
          scan(partOf(test, stripe, StripeCount), rereadsOfStripe(stripe));
    readEach(freshPages(100 - percentOfCache / 2), ReadsOfIntruder);
    return probe(subject_, test);
  }

  /// The same in a full cache. Clock, which otherwise passes for FIFO, then interleaves the halves
  /// of the test region.
  Probes withHalfOfUseBits() {
    const Pages warmUp = freshPages(100);
    scan(warmUp, 2);
    // The hand goes all round, and clears every bit.
    scan(freshPages(5));
    for (Page page = warmUp.end; page >= warmUp.begin + warmUp.size() / 4 + 2; page -= 2)
      subject_.read(page - 1);
    // This fits even if the size was taken a fifth too high.
    return shortTerm(80);
  }

  /// Both halves end up resident, and the cold one is ahead in order, recency and frequency. Only
  /// the hot one has been evicted before, and has the later last use but one.
  Probes history() {
    const Pages test = freshPages(90);
    const Pages hot = partOf(test, 0, 2);
    const Pages cold = partOf(test, 1, 2);
    scan(hot);
    readEach(freshPages(105), 2);
    // The last to go are the likeliest to be remembered, if the size is not as assumed.
    for (Page page = hot.end; page-- > hot.begin;)
      readEach({page, page + 1}, 3);
    readEach(cold, 3);
    scan(cold, 2);
    scan(hot, 2);
    scan(cold);
    readEach(freshPages(55), ReadsOfIntruder);
    return probe(subject_, test);
  }

  /// Not one of Dust's. It tells LRU from its improvements however wrong the size is, since only
  /// those keep the reused half through a long scan.
  Probes longScan() {
    const Pages test = freshPages(60);
    scan(partOf(test, 0, 2), 3);
    scan(partOf(test, 1, 2));
    scan(freshPages(150));
    return probe(subject_, test);
  }

private:
  /// Each region lies below the last, so that order of address is not order of arrival.
  Pages freshPages(size_t percentOfCache) {
    const Page end = lowestPage_;
    return {lowestPage_ -= std::max<size_t>(assumedPages_ * percentOfCache / 100, 1), end};
  }

  void readEach(Pages pages, size_t times) {
    for (Page page = pages.begin; page < pages.end; ++page)
      for (size_t time = 0; time < times; ++time)
        subject_.read(page);
  }

  void scan(Pages pages, size_t times = 1) {
    for (size_t time = 0; time < times; ++time)
      readEach(pages, 1);
  }

  Subject &subject_;
  size_t assumedPages_;
  Page lowestPage_ = subject_.pageCount();
};

} // namespace

std::optional<size_t> measureCacheSize(Subject &subject) {
  for (size_t pages = ProbeCount; pages <= subject.pageCount(); pages *= 2) {
    subject.empty();
    for (Page page = 0; page < pages; ++page)
      subject.read(page);
    double share = 0;
    for (const double part : probe(subject, {0, pages}))
      share += part / ProbeCount;
    if (share < 0.85)
      return std::lround(share * static_cast<double>(pages));
  }
  return std::nullopt;
}

Observations runExperiments(Subject &subject, size_t assumedPages, size_t mostTrials,
                            const std::function<void(size_t)> &onTrial) {
  Observations mean{assumedPages};
  for (size_t trial = 1; trial <= mostTrials; ++trial) {
    onTrial(trial);
    const std::array probes{
        Trial(subject, assumedPages).shortTerm(), Trial(subject, assumedPages).withHalfOfUseBits(),
        Trial(subject, assumedPages).history(), Trial(subject, assumedPages).longScan()};
    if (trial == 2 && probes == mean.probes)
      break;
    for (size_t experiment = 0; experiment < ExperimentCount; ++experiment)
      for (size_t index = 0; index < ProbeCount; ++index)
        mean.probes[experiment][index] +=
            (probes[experiment][index] - mean.probes[experiment][index]) /
            static_cast<double>(trial);
  }
  return mean;
}

size_t trialsToSimulate(size_t pages) { return 16'000 / std::max<size_t>(pages, 1) + 1; }

} // namespace pagehint
