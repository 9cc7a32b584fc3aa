#pragma once

#include "process/confinement.h"

namespace pagehint {

/// What a command did and used; docs/statistics.md describes the JSON form.
class RunSummary {
public:
  /// `statisticsFolder` holds a file from each of the command's processes that has the runtime.
  RunSummary(const Outcome &outcome, const Confinement &confinement,
             std::optional<size_t> limitBytes, const std::string &statisticsFolder);

  std::string text() const;
  std::string json() const;

  const Outcome &outcome() const { return outcome_; }
  size_t peakBytes() const { return peakBytes_; }
  size_t readBytes() const;
  size_t writtenBytes() const; ///< Without what was dropped before it was written.
  bool isKeptByRuntime() const { return std::string_view(enforcer_) == "runtime"; }
  bool hasReports() const { return processes_ > 0; }

private:
  void addStatistics(const std::string &path);

  Outcome outcome_;
  const char *enforcer_;
  std::optional<size_t> limitBytes_;
  size_t peakBytes_;
  bool ranOutOfMemory_ = false;
  double stallSeconds_ = 0;
  size_t processes_ = 0;
  bool paged_ = false;
  uint64_t hints_ = 0;
  uint64_t hintsFiltered_ = 0;
  uint64_t hintedBytes_ = 0;
  uint64_t predictedBytes_ = 0;
  uint64_t faultedBytes_ = 0;
};

} // namespace pagehint
