#include "pagehint/run_summary.h"

#include "node/checkup.h"
#include "report/source_lines.h"
#include "support/byte_size.h"
#include "support/text.h"

#include <cstring>
#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <sys/wait.h>

namespace pagehint {
namespace {

constexpr int SummaryVersion = 1;

constexpr size_t RowsShown = 3;

std::string describe(const CostTables::Array &array) {
  const uint64_t all = array.fetchedBytes();
  const auto [most, how] = std::max({std::pair(array.hintedBytes, "hints"),
                                     std::pair(array.predictedBytes, "prediction"),
                                     std::pair(array.faultedBytes, "faults")},
                                    [](auto one, auto other) { return one.first < other.first; });
  return fmt::format("{}{}: {} fetched, {}% by {}", array.name,
                     array.bytes > 0 ? fmt::format(" ({})", formatBytes(array.bytes)) : "",
                     formatBytes(all), 100 * most / std::max<uint64_t>(all, 1), how);
}

std::string describe(const CostTables::Line &line) {
  return fmt::format("{}: {:.2f} s of stall, {}{}", line.name, line.stallSeconds(),
                     line.isHinted() ? "hinted" : "not hinted",
                     line.hintedBytes > 0 ? ", " + formatBytes(line.hintedBytes) + " fetched" : "");
}

/// What the compiler said of one source line, each thing once.
std::vector<std::string_view> remarksOn(const std::string &line, std::string_view remarks) {
  constexpr std::string_view Mark = "remark: ";
  std::vector<std::string_view> found;
  for (std::string_view text : split(remarks, '\n')) {
    const size_t mark = text.find(Mark);
    if (mark == std::string_view::npos ||
        !withoutFolders(text.substr(0, mark)).starts_with(line + ":"))
      continue;
    text.remove_prefix(mark + Mark.size());
    text = trim(text.substr(0, text.rfind(" [-R")));
    if (std::ranges::count(found, text) == 0)
      found.push_back(text);
  }
  return found;
}

} // namespace

RunSummary::RunSummary(const Outcome &outcome, const Confinement &confinement,
                       std::optional<size_t> limitBytes, const std::string &statisticsFolder)
    : outcome_(outcome), enforcer_(confinement.name), limitBytes_(limitBytes),
      peakBytes_(outcome.usage.peakResidentBytes), folder_(statisticsFolder),
      reports_(statisticsFolder) {
  for (const nlohmann::json &statistics : reports_.statistics)
    addStatistics(statistics);
  // The kernel reports only the largest process, and ranks run at the same time.
  peakBytes_ = std::max(peakBytes_, peakOfRanks_);
  evidence_.elapsedSeconds = inSeconds(outcome.elapsed);
  evidence_.readBytes = readBytes();
  evidence_.systemSeconds = inSeconds(outcome.usage.systemTime);
  evidence_.ranOutOfMemory = outcome.ranOutOfMemory;
  if (confinement.cgroup != nullptr)
    peakBytes_ = confinement.cgroup->peakBytes().value_or(peakBytes_);
  if (sleepSeconds_ == 0 && !paged_)
    sleepSeconds_ = std::max(
        0.0, inSeconds(outcome.elapsed - outcome.usage.userTime - outcome.usage.systemTime));
}

void RunSummary::addStatistics(const nlohmann::json &statistics) {
  const auto count = [&](const char *name) { return statistics.value(name, uint64_t{0}); };
  const bool hasPaged = statistics.value("paging", false) || count("scratch_allocations") > 0 ||
                        count("peak_scratch_bytes") > 0;
  paged_ |= hasPaged;
  const double sleep = statistics.value("stall_seconds", 0.0);
  sleepSeconds_ = std::max(sleepSeconds_, sleep);
  if (hasPaged) {
    const auto sampled = statistics.value("paging_stall_seconds", nlohmann::json());
    evidence_.stallSeconds =
        std::max(evidence_.stallSeconds, sampled.is_number() ? sampled.get<double>() : sleep);
    evidence_.isRecompiled |= statistics.value("recompiled", false);
  }
  if (const auto found = statistics.value("thrashing", nlohmann::json()); found.is_object())
    evidence_.thrashing = evidence_.thrashing.value_or(ThrashingEvidence())
                              .with({found.value("seconds", 0.0), count("limit_bytes"),
                                     found.value("missing_bytes", uint64_t{0})});
  hints_ += count("prefetch_hints") + count("release_hints");
  hintsFiltered_ += count("prefetches_filtered") + count("releases_filtered");
  passesSaved_ += count("passes_saved");
  callsCut_ += count("blas_calls_cut");
  evidence_.callsLeftWhole += count("blas_calls_left_whole");
  hasPassedClocks_ |= count("clocks_passed") > 0;
  isRefusedForSignals_ |= count("refused_for_signals") > 0;
  evidence_.hintedBytes += count("bytes_fetched_by_hints");
  evidence_.predictedBytes += count("bytes_fetched_by_prediction");
  evidence_.refetchedBytes += count("blocks_refetched_early") * count("block_bytes");
  evidence_.scratchBytes += count("peak_scratch_bytes");
  evidence_.unpageableBytes += count("peak_unpageable_bytes");
  if (count("peak_scratch_bytes") > 0 || statistics.value("paging", false)) {
    evidence_.usesHints &= statistics.value("mode", "") != "off";
    const bool isOwnLimit = statistics.value("limit_source", "") == "variable";
    evidence_.limitBytes = (isOwnLimit ? evidence_.limitBytes : 0) + count("limit_bytes");
  }
  if (statistics.contains("rank") && statistics["rank"].is_number())
    peakOfRanks_ += count("peak_process_bytes");
  // The runtime misses some faults. Fetches of fresh scratch read nothing.
  evidence_.faultedBytes += std::max<uint64_t>(
      count("bytes_faulted"),
      saturatingSub(statistics.value("paging", false) ? count("read_bytes") : 0,
                    count("bytes_fetched_by_hints") + count("bytes_fetched_by_prediction")));
}

size_t RunSummary::writtenBytes() const {
  return saturatingSub(outcome_.usage.dirtiedBytes, outcome_.cancelledBytes);
}

Diagnosis RunSummary::diagnose(const CostTables &costs) const {
  RunEvidence evidence = evidence_;
  evidence.thrashedData = reports_.thrashedData().value_or("");
  evidence.hasSource = !costs.lines.empty() && isSourceLine(costs.lines.front().name);
  if (Result<os::ScratchFile> scratch = os::ScratchFile::create(folder_))
    evidence.hasLargeFolios = mapsHugePages(*scratch);
  return Diagnosis::of(evidence);
}

std::string RunSummary::text(std::string_view remarks) const {
  std::string text;
  const auto line = [&](const char *label, const std::string &value) {
    text += fmt::format("pagehint: {:<13}{}\n", label, value);
  };
  if (outcome_.ranOutOfMemory)
    line("killed",
         paged_ ? "out of memory" : "out of memory; only programs that have the runtime are paged");
  else if (WIFSIGNALED(outcome_.waitStatus))
    line("killed", strsignal(WTERMSIG(outcome_.waitStatus)));
  if (reports_.finalCount < reports_.statistics.size())
    line("partial", "a process gave no final figures, so its latest stand in");
  line("time",
       fmt::format("{:.2f} s ({:.2f} user, {:.2f} system)", inSeconds(outcome_.elapsed),
                   inSeconds(outcome_.usage.userTime), inSeconds(outcome_.usage.systemTime)));
  line("stall", fmt::format("{:.2f} s", evidence_.stallSeconds));
  line("read", formatBytes(readBytes()));
  line("written", formatBytes(writtenBytes()));
  if (paged_)
    line("fetched",
         fmt::format("{} by hints, {} by prediction, {} by faults",
                     formatBytes(evidence_.hintedBytes), formatBytes(evidence_.predictedBytes),
                     formatBytes(evidence_.faultedBytes)));
  line("major faults", std::to_string(outcome_.usage.majorFaults));
  line("peak memory",
       formatBytes(peakBytes_) +
           (limitBytes_ ? fmt::format(" of {} ({})", formatBytes(*limitBytes_), enforcer_) : "") +
           (evidence_.unpageableBytes > 0
                ? fmt::format(", of which {} unpageable", formatBytes(evidence_.unpageableBytes))
                : ""));
  const char *remark = paged_ ? "" : " (nothing was paged)";
  line("hints", !hasReports()
                    ? "none reported: no program that has the runtime paged or exited normally"
                    : fmt::format("{} issued, {} filtered{}", hints_, hintsFiltered_, remark));
  if (!paged_)
    return text;

  const CostTables costs(reports_.statistics);
  if (const auto &end = costs.chainEnd) {
    line("reordered", fmt::format("{} passes over arrays were saved", passesSaved_));
    line("  ended", fmt::format("{} {} at {}, by {}", end->count,
                                end->count == 1 ? "time" : "times", end->line, end->reason));
  }
  if (callsCut_ > 0)
    line("BLAS", fmt::format("{} {} ran in tiles", callsCut_, callsCut_ == 1 ? "call" : "calls"));
  if (hasPassedClocks_)
    line("  clocks",
         "the program's own times for whole loops are true, and those within a step are not");
  if (isRefusedForSignals_)
    line("reordered", "not with a handler of real-time signals or of floating-point traps");
  for (const CostTables::Array &array : costs.arrays | std::views::take(RowsShown))
    line("array", describe(array));
  for (const CostTables::Line &dear : costs.lines | std::views::take(RowsShown)) {
    line("line", describe(dear));
    for (const std::string_view said : remarksOn(dear.name, remarks))
      line("  remark", std::string(said));
  }
  const Diagnosis diagnosis = diagnose(costs);
  line("why", diagnosis.cause);
  line("try", diagnosis.remedy);
  return text;
}

std::string RunSummary::json() const {
  using Json = nlohmann::ordered_json;
  const int status = outcome_.waitStatus;
  const CostTables costs(reports_.statistics);
  const Json summary{
      {"version", SummaryVersion},
      {"exit_status", WIFEXITED(status) ? Json(WEXITSTATUS(status)) : Json()},
      {"signal", WIFSIGNALED(status) ? Json(WTERMSIG(status)) : Json()},
      {"out_of_memory", outcome_.ranOutOfMemory},
      {"limit_bytes", limitBytes_ ? Json(*limitBytes_) : Json()},
      {"enforced_by", enforcer_},
      {"elapsed_seconds", inSeconds(outcome_.elapsed)},
      {"user_seconds", inSeconds(outcome_.usage.userTime)},
      {"system_seconds", inSeconds(outcome_.usage.systemTime)},
      {"stall_seconds", sleepSeconds_},
      {"paging_stall_seconds", evidence_.stallSeconds},
      {"read_bytes", readBytes()},
      {"written_bytes", outcome_.usage.dirtiedBytes},
      {"cancelled_write_bytes", outcome_.cancelledBytes},
      {"major_faults", outcome_.usage.majorFaults},
      {"peak_memory_bytes", peakBytes_},
      {"processes_reporting", reports_.finalCount},
      {"hints_issued", hints_},
      {"hints_filtered", hintsFiltered_},
      {"bytes_fetched_by_hints", evidence_.hintedBytes},
      {"bytes_fetched_by_prediction", evidence_.predictedBytes},
      {"bytes_faulted", evidence_.faultedBytes},
      {"unpageable_bytes", evidence_.unpageableBytes},
      {"passes_saved", passesSaved_},
      {"arrays", costs.arraysAsJson()},
      {"lines", costs.linesAsJson()},
      {"needed_bytes", evidence_.thrashing ? Json(evidence_.thrashing->neededBytes()) : Json()},
      {"diagnosis", paged_ ? Json(diagnose(costs).name) : Json()},
  };
  return summary.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

} // namespace pagehint
