#pragma once

#include "pagehint/cost_tables.h"
#include "pagehint/process_reports.h"
#include "process/confinement.h"
#include "report/diagnosis.h"

namespace pagehint {

/// What a command did and used; docs/statistics.md describes the JSON form.
class RunSummary {
public:
  /// `statisticsFolder` holds a file from each of the command's processes that has the runtime.
  RunSummary(const Outcome &outcome, const Confinement &confinement,
             std::optional<size_t> limitBytes, const std::string &statisticsFolder);

  /// `remarks` are the compiler's, of which those on the dearest lines are shown.
  std::string text(std::string_view remarks) const;
  std::string json() const;

  const Outcome &outcome() const { return outcome_; }
  size_t peakBytes() const { return peakBytes_; }
  size_t readBytes() const { return outcome_.usage.readBytes; }
  size_t writtenBytes() const; ///< Without what was dropped before it was written.
  bool isKeptByRuntime() const { return std::string_view(enforcer_) == "runtime"; }
  bool hasReports() const { return !reports_.statistics.empty(); }

private:
  void addStatistics(const nlohmann::json &statistics);
  Diagnosis diagnose(const CostTables &costs) const;

  Outcome outcome_;
  const char *enforcer_;
  std::optional<size_t> limitBytes_;
  size_t peakBytes_;
  std::string folder_;
  ProcessReports reports_;
  double sleepSeconds_ = 0; ///< For paging or anything else.
  bool paged_ = false;
  uint64_t hints_ = 0;
  uint64_t hintsFiltered_ = 0;
  uint64_t passesSaved_ = 0;
  uint64_t callsCut_ = 0;
  bool hasPassedClocks_ = false;
  bool isRefusedForSignals_ = false;
  size_t peakOfRanks_ = 0;
  RunEvidence evidence_;
};

} // namespace pagehint
