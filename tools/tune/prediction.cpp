#include "tune/prediction.h"

#include "policies/catalogue.h"
#include "tune/release_model.h"

#include <cmath>
#include <fmt/core.h>

namespace pagehint {
namespace {

/// What is left of each further byte of a limit, after the reserve and the kernel's records.
constexpr double BudgetPerLimit = 63.0 / 64 * 15 / 16;
/// Dirty data is kept to between a half and three quarters of the budget.
constexpr double DirtyShare = 5.0 / 8;

} // namespace

Prediction::Prediction(TraceSource &source, const std::string &name)
    : pageBytes_(source.pageBytes()), policy_(builtInPolicy("lru")) {
  if (!source.isRecorded())
    throw std::runtime_error(fmt::format("'{}' is not from pagehint run --trace, so it has no "
                                         "times; pagehint replay counts its misses",
                                         name));
  source.observer = [this](const TraceEvent &event) { note(event); };
  for (std::vector<PageUse> uses; source.read(uses);)
    uses_.insert(uses_.end(), uses.begin(), uses.end());
  if (budgets_.empty() || recorded_.limitBytes == 0)
    throw std::runtime_error(fmt::format(
        "'{}' shows no paging; record it under a --limit that is well below the job's data", name));
  std::ranges::sort(budgets_);

  ByPage<bool> seen;
  for (const PageUse &use : uses_)
    if (seen.emplace(use.page, true).second && std::ranges::any_of(files_, [&](AddressRange file) {
          return file.contains(use.page * pageBytes_);
        }))
      coldBytes_ += static_cast<double>(pageBytes_);
  coldBytes_ = std::min(coldBytes_, static_cast<double>(recorded_.readBytes));
  distinctPages_ = seen.size();
  if (fetchedBytes_ > faultedBytes_)
    policy_.make = [pages = distinctPages_](const PolicyHost &) {
      return std::make_unique<ReleaseModel>(pages);
    };
  recordedMisses_ = missesUnder(recorded_.limitBytes);
}

void Prediction::note(const TraceEvent &event) {
  using Event = TraceEvent::Kind;
  recorded_.seconds = static_cast<double>(event.microseconds) / 1e6;
  if (event.kind == Event::Region && !event.text.empty()) {
    files_.push_back({event.page, event.page + event.amount});
  } else if (event.kind == Event::Residency) {
    budgets_.push_back(event.detail);
  } else if (event.kind == Event::Fetch || event.kind == Event::Fault) {
    (event.kind == Event::Fetch ? fetchedBytes_ : faultedBytes_) += event.amount;
    pieceBytes_ += event.kind == Event::Fetch && event.amount < pageBytes_ / 2 ? event.amount : 0;
  } else if (event.kind == Event::Traffic) {
    recorded_.readBytes = event.amount;
    recorded_.writtenBytes = event.detail;
  } else if (event.kind == Event::Work) {
    const double worked = static_cast<double>(event.amount) / 1e6;
    workAtStart_ = workAtStart_.value_or(worked);
    workSeconds_ = worked - *workAtStart_;
    recorded_.limitBytes = event.detail;
  } else if (event.kind == Event::PolicySwitch) {
    if (const std::optional<PolicyMaker> maker = findBuiltInPolicy(event.text);
        maker && maker->make)
      policy_ = *maker;
  }
}

double Prediction::framesUnder(size_t limitBytes) const {
  const double more = static_cast<double>(limitBytes) - static_cast<double>(recorded_.limitBytes);
  const double budget = static_cast<double>(budgets_[budgets_.size() / 2]) + more * BudgetPerLimit;
  return std::max(budget / static_cast<double>(pageBytes_), 1.0);
}

size_t Prediction::ampleBytes() const {
  const double lacking =
      static_cast<double>(distinctPages_) + 1 - framesUnder(recorded_.limitBytes);
  return alignUp(recorded_.limitBytes +
                     static_cast<size_t>(std::max(lacking, 0.0) * static_cast<double>(pageBytes_) /
                                         BudgetPerLimit),
                 MiB);
}

Prediction::Misses Prediction::missesUnder(size_t limitBytes) const {
  const double frames = framesUnder(limitBytes);
  if (frames >= static_cast<double>(distinctPages_))
    return {};
  const double dirtyFrames = std::max(frames * DirtyShare, 1.0);
  // Passes that go by pieces leave no references, so the gaps between the others would mislead.
  // What stays resident is then taken to be as useful as any other part of the data.
  if (const auto pages = static_cast<double>(distinctPages_); pieceBytes_ > fetchedBytes_ / 20)
    return {pages - frames, pages - dirtyFrames};
  return {static_cast<double>(countMisses(frames, false) - distinctPages_),
          std::max(static_cast<double>(countMisses(dirtyFrames, true)) - dirtyFrames, 0.0)};
}

size_t Prediction::countMisses(double frames, bool onlyWrites) const {
  size_t misses = 0;
  Simulation(policy_, std::lround(frames)).play(uses_, [&](const PageUse &use) {
    misses += use.write || !onlyWrites ? 1 : 0;
    return Arrival{use.page, use.write};
  });
  return misses;
}

TunePoint Prediction::at(size_t limitBytes) const {
  const Misses misses = missesUnder(limitBytes);
  const auto scale = [&](double recordedBytes, double now, double then) {
    return then > 0 ? recordedBytes * now / then
                    : recordedBytes + now * static_cast<double>(pageBytes_);
  };
  const double reread = static_cast<double>(recorded_.readBytes) - coldBytes_;
  const double read = coldBytes_ + scale(reread, misses.reads, recordedMisses_.reads);
  // Sampling cannot tell stores from loads.
  const auto written = static_cast<double>(recorded_.writtenBytes);
  const double write = recordedMisses_.writes > 0 || recordedMisses_.reads == 0
                           ? scale(written, misses.writes, recordedMisses_.writes)
                           : scale(written, misses.reads, recordedMisses_.reads);

  // All the time that was not the program's own is put down to traffic.
  const double work = std::min(workSeconds_, recorded_.seconds);
  const double share =
      (read + write) / std::max(static_cast<double>(recorded_.readBytes) + written, 1.0);
  return {limitBytes, work + (recorded_.seconds - work) * share, static_cast<uint64_t>(read),
          static_cast<uint64_t>(write)};
}

} // namespace pagehint
