#pragma once

#include "config/options.h"
#include "model/thrashing.h"
#include "os/code_places.h"
#include "support/counters.h"

#include <string>

namespace pagehint {

inline constexpr int StatisticsVersion = 1;

/// What PAGEHINT_STATS reports; docs/statistics.md describes each field.
struct Statistics {
  int processId = 0;
  std::string host;
  std::string program;
  std::optional<uint64_t> rank;
  Mode mode = Mode::Buffered;
  std::string policy;
  bool isRecompiled = false;
  bool paging = false;
  const char *ioMethod = "none";
  const char *residencySource = "none";
  const char *budgetSource = "none";
  const char *limitSource = "none";
  std::string nodeProfile;
  std::string shadowPolicy;
  size_t peakPeers = 0;
  size_t limitBytes = 0;
  size_t budgetBytes = 0;
  size_t blockBytes = 0;
  size_t peakResidentBytes = 0;
  size_t peakDirtyBytes = 0;
  size_t peakScratchBytes = 0;
  size_t peakOrdinaryBytes = 0;
  size_t peakProcessBytes = 0;
  double elapsedSeconds = 0;
  double stallSeconds = 0;
  std::optional<double> pagingStallSeconds;
  uint64_t readBytes = 0;
  uint64_t writtenBytes = 0;
  Counters counters;
  Costs costs;
  ChainEnds chainEnds;
  std::optional<Thrashing> thrashing;
  os::CodePlaces places; ///< Names the instructions in `costs`.
};

std::string toJson(const Statistics &statistics);

/// The endings of the files in which `pagehint run` gets each process's statistics: at its exit,
/// and now and then before that. Their names start with the process id and a dash.
inline constexpr std::string_view FinalReport = ".json";
inline constexpr std::string_view InterimReport = ".running";

/// Replaces %p with the process id, %r with the MPI or Slurm rank (0 without one) and %% with %.
std::string expandPath(std::string_view pattern, int processId, const Launch &launch);

/// The same, but ranks that would all write one file put their numbers before its extension.
std::string statisticsPathFor(std::string_view pattern, int processId, const Launch &launch);

} // namespace pagehint
