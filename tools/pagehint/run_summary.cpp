#include "pagehint/run_summary.h"

#include "os/files.h"
#include "support/byte_size.h"

#include <cstring>
#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <sys/wait.h>

namespace pagehint {
namespace {

constexpr int SummaryVersion = 1;

double seconds(timeval time) {
  return inSeconds(std::chrono::seconds(time.tv_sec) + std::chrono::microseconds(time.tv_usec));
}

size_t bytesOfSectors(long sectors) { return static_cast<size_t>(sectors) * 512; }

} // namespace

RunSummary::RunSummary(const Outcome &outcome, const Confinement &confinement,
                       std::optional<size_t> limitBytes, const std::string &statisticsFolder)
    : outcome_(outcome), enforcer_(confinement.name), limitBytes_(limitBytes),
      peakBytes_(outcome.usage.ru_maxrss * KiB) {
  if (confinement.cgroup != nullptr) {
    peakBytes_ = confinement.cgroup->peakBytes().value_or(peakBytes_);
    ranOutOfMemory_ = confinement.cgroup->ranOutOfMemory();
  }
  for (const std::string &name : os::listFolder(statisticsFolder))
    addStatistics(fmt::format("{}/{}", statisticsFolder, name));
  if (stallSeconds_ == 0 && !paged_)
    stallSeconds_ = std::max(0.0, inSeconds(outcome.elapsed) - seconds(outcome.usage.ru_utime) -
                                      seconds(outcome.usage.ru_stime));
}

void RunSummary::addStatistics(const std::string &path) {
  const auto statistics = nlohmann::json::parse(os::readFile(path).value_or(""), nullptr, false);
  // A process may have been killed while writing.
  if (!statistics.is_object())
    return;
  const auto count = [&](const char *name) { return statistics.value(name, uint64_t{0}); };
  ++processes_;
  paged_ |= statistics.value("paging", false) || count("scratch_allocations") > 0;
  stallSeconds_ = std::max(stallSeconds_, statistics.value("stall_seconds", 0.0));
  hints_ += count("prefetch_hints") + count("release_hints");
  hintsFiltered_ += count("prefetches_filtered") + count("releases_filtered");
  hintedBytes_ += count("bytes_fetched_by_hints");
  predictedBytes_ += count("bytes_fetched_by_prediction");
  // The runtime misses some faults. Fetches of fresh scratch read nothing.
  faultedBytes_ += std::max<uint64_t>(
      count("bytes_faulted"),
      saturatingSub(statistics.value("paging", false) ? count("read_bytes") : 0,
                    count("bytes_fetched_by_hints") + count("bytes_fetched_by_prediction")));
}

size_t RunSummary::readBytes() const { return bytesOfSectors(outcome_.usage.ru_inblock); }

size_t RunSummary::writtenBytes() const {
  return saturatingSub(bytesOfSectors(outcome_.usage.ru_oublock), outcome_.cancelledBytes);
}

std::string RunSummary::text() const {
  std::string text;
  const auto line = [&](const char *label, const std::string &value) {
    text += fmt::format("pagehint: {:<13}{}\n", label, value);
  };
  if (ranOutOfMemory_)
    line("killed", "out of memory; only programs that have the runtime are paged");
  else if (WIFSIGNALED(outcome_.waitStatus))
    line("killed", strsignal(WTERMSIG(outcome_.waitStatus)));
  line("time", fmt::format("{:.2f} s ({:.2f} user, {:.2f} system)", inSeconds(outcome_.elapsed),
                           seconds(outcome_.usage.ru_utime), seconds(outcome_.usage.ru_stime)));
  line("stall", fmt::format("{:.2f} s", stallSeconds_));
  line("read", formatBytes(readBytes()));
  line("written", formatBytes(writtenBytes()));
  if (paged_)
    line("fetched",
         fmt::format("{} by hints, {} by prediction, {} by faults", formatBytes(hintedBytes_),
                     formatBytes(predictedBytes_), formatBytes(faultedBytes_)));
  line("peak memory",
       formatBytes(peakBytes_) +
           (limitBytes_ ? fmt::format(" of {} ({})", formatBytes(*limitBytes_), enforcer_) : ""));
  const char *remark = paged_ ? "" : " (nothing was paged)";
  line("hints", processes_ == 0
                    ? "none reported: no program that has the runtime exited normally"
                    : fmt::format("{} issued, {} filtered{}", hints_, hintsFiltered_, remark));
  return text;
}

std::string RunSummary::json() const {
  using Json = nlohmann::ordered_json;
  const int status = outcome_.waitStatus;
  const Json summary{
      {"version", SummaryVersion},
      {"exit_status", WIFEXITED(status) ? Json(WEXITSTATUS(status)) : Json()},
      {"signal", WIFSIGNALED(status) ? Json(WTERMSIG(status)) : Json()},
      {"out_of_memory", ranOutOfMemory_},
      {"limit_bytes", limitBytes_ ? Json(*limitBytes_) : Json()},
      {"enforced_by", enforcer_},
      {"elapsed_seconds", inSeconds(outcome_.elapsed)},
      {"user_seconds", seconds(outcome_.usage.ru_utime)},
      {"system_seconds", seconds(outcome_.usage.ru_stime)},
      {"stall_seconds", stallSeconds_},
      {"read_bytes", readBytes()},
      {"written_bytes", bytesOfSectors(outcome_.usage.ru_oublock)},
      {"cancelled_write_bytes", outcome_.cancelledBytes},
      {"major_faults", outcome_.usage.ru_majflt},
      {"peak_memory_bytes", peakBytes_},
      {"processes_reporting", processes_},
      {"hints_issued", hints_},
      {"hints_filtered", hintsFiltered_},
      {"bytes_fetched_by_hints", hintedBytes_},
      {"bytes_fetched_by_prediction", predictedBytes_},
      {"bytes_faulted", faultedBytes_},
  };
  return summary.dump() + "\n";
}

} // namespace pagehint
