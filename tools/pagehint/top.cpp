// pagehint top: the jobs that are running.
#include "node/running_jobs.h"
#include "pagehint/json_output.h"
#include "pagehint/process_reports.h"
#include "pagehint/program_settings.h"
#include "pagehint/subcommands.h"
#include "report/brief_size.h"
#include "support/text.h"

#include <CLI/CLI.hpp>
#include <sys/stat.h>
#include <thread>
#include <unistd.h>

namespace pagehint {
namespace {

struct TopArguments {
  double interval = 1;
  std::optional<size_t> count;
  bool json = false;
};

/// Only a job under `pagehint run` says what its data is. Another user's files are not to be
/// trusted, so they are not read.
std::optional<std::string> findThrashedData(int process) {
  const std::string path = fmt::format("/proc/{}/environ", process);
  struct stat status = {};
  if (stat(path.c_str(), &status) != 0 || status.st_uid != geteuid())
    return std::nullopt;
  const std::string variables = os::readFile(path).value_or("");
  const std::string prefix = fmt::format("{}=", SummaryFolderVariable);
  for (const std::string_view variable : split(variables, '\0'))
    if (variable.starts_with(prefix))
      return ProcessReports(std::string(variable.substr(prefix.size()))).thrashedData(process);
  return std::nullopt;
}

/// Finding the name takes a while, so it is kept.
std::string thrashedDataOf(int process) {
  static std::map<int, std::optional<std::string>> names;
  std::optional<std::string> &name = names[process];
  if (!name)
    name = findThrashedData(process);
  return printable(name.value_or("its data"));
}

nlohmann::ordered_json thrashingAsJson(const RunningJob &job) {
  const std::optional<ThrashingEvidence> thrashing = job.thrashing();
  if (!thrashing)
    return nullptr;
  return {{"seconds", thrashing->seconds},
          {"data", thrashedDataOf(job.record.processId)},
          {"needed_bytes", thrashing->neededBytes()}};
}

void printJobsAsJson(const std::vector<RunningJob> &jobs, const std::vector<RunningJob> &earlier) {
  using Json = nlohmann::ordered_json;
  const auto orNull = [](const std::optional<double> &value) {
    return value ? Json(*value) : Json();
  };
  Json list = Json::array();
  for (const RunningJob &job : jobs) {
    const JobRecord &record = job.record;
    const RunningJob::Rates rates = job.ratesSince(earlier);
    list.push_back({{"pid", record.processId},
                    {"user", job.user},
                    {"program", job.program},
                    {"rank", record.rank >= 0 ? Json(record.rank) : Json()},
                    {"paging", record.isPaging != 0},
                    {"limit_bytes", record.limitBytes},
                    {"ordinary_bytes", job.anonymousBytes},
                    {"data_bytes", record.dataBytes},
                    {"resident_bytes", record.residentBytes},
                    {"budget_bytes", record.budgetBytes},
                    {"read_bytes_per_second", orNull(rates.readBytesPerSecond)},
                    {"written_bytes_per_second", orNull(rates.writtenBytesPerSecond)},
                    {"stall_share", orNull(rates.stallShare)},
                    {"thrashing", thrashingAsJson(job)}});
  }
  printJson({{"version", 1}, {"jobs", list}});
}

void printJobsAsTable(const std::vector<RunningJob> &jobs, const std::vector<RunningJob> &earlier) {
  constexpr const char *Row =
      "{:>7} {:<8.8} {:>4} {:>5} {:>5} {:>5} {:>8} {:>6} {:>6} {:>7} {:>5} {}\n";
  fmt::print(Row, "PID", "USER", "RANK", "LIMIT", "FIXED", "PAGED", "RESIDENT", "BUDGET", "READ/s",
             "WRITE/s", "STALL", "PROGRAM");
  for (const RunningJob &job : jobs) {
    const JobRecord &record = job.record;
    const RunningJob::Rates rates = job.ratesSince(earlier);
    const auto ifPaging = [&](uint64_t bytes) {
      return record.isPaging != 0 ? briefSize(bytes) : "-";
    };
    const auto rate = [](std::optional<double> bytes) {
      return bytes ? briefSize(static_cast<uint64_t>(*bytes)) : "-";
    };
    fmt::print(
        Row, record.processId, job.user, record.rank >= 0 ? std::to_string(record.rank) : "-",
        briefSize(record.limitBytes), briefSize(job.anonymousBytes), ifPaging(record.dataBytes),
        ifPaging(record.residentBytes), ifPaging(record.budgetBytes),
        rate(rates.readBytesPerSecond), rate(rates.writtenBytesPerSecond),
        rates.stallShare ? fmt::format("{:.0f}%", 100 * *rates.stallShare) : "-", job.program);
  }
  for (const RunningJob &job : jobs)
    if (const std::optional<ThrashingEvidence> thrashing = job.thrashing())
      fmt::print("{} ({}) {}.\n", job.record.processId, job.program,
                 thrashing->verdict(thrashedDataOf(job.record.processId)));
  if (jobs.empty())
    fmt::print("No job{} is using pagehint.\n", geteuid() == 0 ? "" : " of yours");
}

void showJobs(const TopArguments &arguments) {
  if (std::isnan(arguments.interval))
    throw std::runtime_error("--interval must be a number of seconds");
  const std::string peerTable = optionsOfAnyProgram().peerTablePath;
  const bool isLive = isatty(STDOUT_FILENO) != 0 && !arguments.json && !arguments.count;
  std::vector<RunningJob> earlier = runningJobs(peerTable);
  for (size_t shown = 0; isLive || shown < arguments.count.value_or(1); ++shown) {
    if (shown > 0 || !earlier.empty())
      std::this_thread::sleep_for(std::chrono::duration<double>(arguments.interval));
    std::vector<RunningJob> jobs = runningJobs(peerTable);
    if (isLive)
      fmt::print("\033[H\033[J");
    (arguments.json ? printJobsAsJson : printJobsAsTable)(jobs, earlier);
    if (fflush(stdout) != 0)
      throw std::system_error(errno, std::generic_category(), "cannot write the output");
    earlier = std::move(jobs);
  }
}

} // namespace

void addTop(CLI::App &app) {
  const auto arguments = std::make_shared<TopArguments>();
  CLI::App *command = app.add_subcommand("top", "Show the running jobs: your own, or all for root");
  command
      ->add_option("-d,--interval", arguments->interval,
                   "The time that rates are taken over (default 1)")
      ->type_name("SECONDS")
      ->check(CLI::Range(0.01, 86400.0).description(""));
  CLI::Option *count =
      command
          ->add_option("-n,--count", arguments->count,
                       "Stop after so many (default: never on a terminal, and 1 elsewhere)")
          ->type_name("N")
          ->check(CLI::Range(1, INT_MAX).description(""));
  command
      ->add_flag_callback(
          "--once", [arguments] { arguments->count = 1; }, "The same as --count 1")
      ->excludes(count);
  command->add_flag("--json", arguments->json, "Give each look as a line of JSON");
  command->callback([arguments] { showJobs(*arguments); });
}

} // namespace pagehint
