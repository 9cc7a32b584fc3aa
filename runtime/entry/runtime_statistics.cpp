// The statistics that a process gives to PAGEHINT_STATS, and to pagehint run.
#include "entry/runtime.h"
#include "os/modules.h"
#include "os/process_usage.h"
#include "os/system.h"

#include <fmt/core.h>
#include <unistd.h>

namespace pagehint {

bool Runtime::wantsStatistics() const {
  return !options_.statisticsPath.empty() || !options_.summaryFolder.empty();
}

/// A shell or a launcher must not replace its child's figures, or report its wait as a stall.
bool Runtime::isLauncher() const {
  return options_.isPreloadedUnasked && !isPaging() && !isRecompiled_;
}

void Runtime::noteModules() {
  if (!get().wantsStatistics())
    return;
  os::CodePlaces places = os::CodePlaces::now();
  const bool isRecompiled = os::isNeededByAnyModule("libpagehint.so");
  with([&](Runtime &self) {
    self.codePlaces_ = std::move(places);
    self.isRecompiled_ |= isRecompiled;
  });
}

Statistics Runtime::describe() {
  const os::DiskTraffic traffic = os::diskTraffic().value_or(os::DiskTraffic{});
  Statistics statistics{.processId = getpid(),
                        .host = os::hostName(),
                        .program = program_invocation_short_name,
                        .rank = options_.launch.rank,
                        .mode = options_.mode,
                        .policy = options_.policy,
                        .isRecompiled = isRecompiled_,
                        .peakScratchBytes = space_.placer.peakScratchBytes(),
                        .peakProcessBytes = os::processUsage().peakResidentBytes,
                        .elapsedSeconds = inSeconds(Clock::now() - startedAt_),
                        .readBytes = traffic.readBytes,
                        .writtenBytes = traffic.writtenBytes,
                        .chainEnds = chainEnds_,
                        .places = codePlaces_};
  statistics.counters.add(counters_);
  if (const std::optional<Duration> awake = os::timeAwake();
      awake && awakeAtStart_ && !isLauncher())
    statistics.stallSeconds =
        std::max(statistics.elapsedSeconds - inSeconds(*awake - *awakeAtStart_), 0.0);
  if (Pager *pager = PagerLink::pager()) {
    pager->describe(statistics);
  } else {
    statistics.limitSource = space_.placer.budget().limitSource;
    statistics.limitBytes = space_.placer.budget().limitBytes;
  }
  return statistics;
}

Statistics Runtime::describeUnderLock() {
  const Entered entered(*this, Signals::Blocked);
  return describe();
}

/// The process may be killed as it writes, so a whole file takes the place of the last one. A
/// process id alone would not tell a program from the one that it replaces itself with.
void Runtime::report(const std::string &json, std::string_view ending) const {
  const std::string path = fmt::format("{}/{}-{}{}", options_.summaryFolder, getpid(),
                                       startedAt_.time_since_epoch().count(), ending);
  const std::string draft = path + ".draft";
  if (!options_.summaryFolder.empty() && !os::writeFile(draft, json))
    rename(draft.c_str(), path.c_str());
}

void Runtime::writeStatistics() {
  if (isBusyOnThisThread() || !wantsStatistics())
    return;
  const ErrnoGuard errnoGuard;
  const os::FloatGuard floatGuard;
  const os::SignalsBlocked noHandler;
  const os::CancellationHeld noCancellation;
  const std::string json = toJson(describeUnderLock());
  report(json, FinalReport);
  if (options_.statisticsPath.empty() || isLauncher())
    return;
  const std::string path = statisticsPathFor(options_.statisticsPath, getpid(), options_.launch);
  // A long run's figures are not thrown away for a mistyped path.
  if (const std::optional<Error> error = os::writeFile(path, json))
    os::report(fmt::format("cannot write PAGEHINT_STATS to '{}': {}; here they are:\n{}", path,
                           error->message, json));
}

} // namespace pagehint
