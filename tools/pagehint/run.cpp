// pagehint run: a command under a memory limit, and a summary of what it used.
#include "budget/stock_budget.h"
#include "config/options.h"
#include "os/scratch_file.h"
#include "pagehint/program_settings.h"
#include "pagehint/run_paging.h"
#include "pagehint/run_summary.h"
#include "pagehint/subcommands.h"
#include "pagehint/temporary_folder.h"

#include <CLI/CLI.hpp>
#include <fmt/core.h>

namespace pagehint {
namespace {

struct RunArguments {
  std::optional<std::string> limit;
  std::string enforcer = "auto";
  bool json = false;
  std::string output;
  PagingArguments paging;
  std::vector<std::string> command;
};

const std::map<std::string, Enforcer> Enforcers{{"auto", Enforcer::Auto},
                                                {"cgroup", Enforcer::Cgroup},
                                                {"systemd", Enforcer::Systemd},
                                                {"runtime", Enforcer::Runtime}};

Result<size_t> parseLimit(const std::string &text) {
  const Result<MemoryLimit> limit = MemoryLimit::parse(text);
  if (!limit)
    return Error{fmt::format("--limit '{}' {}", text, limit.error().message)};
  return limit->bytes(StockBudget(os::readFile, std::nullopt).detectedLimit());
}

/// Finds before the command starts what would otherwise stop it or lose its summary later.
Result<Options> checkSetup(const RunArguments &arguments, const Settings &settings) {
  Result<Options> options = settings.options();
  if (!options)
    return options;
  if (const Result<os::ScratchFile> probe = os::ScratchFile::create(options->scratchFolder); !probe)
    return probe.error();
  if (!arguments.output.empty() && !std::ofstream(arguments.output, std::ios::app))
    return Error{fmt::format("--output '{}' cannot be written: {}", arguments.output,
                             os::describeError(errno))};
  return options;
}

void print(const RunSummary &summary, const RunArguments &arguments) {
  const std::string text = arguments.json ? summary.json() : summary.text();
  if (!arguments.output.empty()) {
    const std::optional<Error> error = os::writeFile(arguments.output, text);
    if (!error)
      return;
    os::report(
        fmt::format("--output '{}' cannot be written: {}", arguments.output, error->message));
  }
  std::cerr << text;
}

/// Returns the command's wait status, once all that was made for it is gone.
Result<int> supervise(const RunArguments &arguments) {
  if (arguments.command.empty())
    return Error{"no command given; write pagehint run --limit SIZE -- COMMAND"};
  if (arguments.command.front().starts_with('-'))
    return Error{fmt::format("'{}' is not an option of run; see pagehint run --help",
                             arguments.command.front())};
  std::optional<size_t> limitBytes;
  if (arguments.limit) {
    const Result<size_t> parsed = parseLimit(*arguments.limit);
    if (!parsed)
      return parsed.error();
    limitBytes = *parsed;
  }
  const Settings settings = settingsOf(arguments.command.front());
  const Result<Options> options = checkSetup(arguments, settings);
  if (!options)
    return options.error();

  const Supervisor supervisor;
  const Result<Confinement> confinement =
      limitBytes ? Confinement::make(*limitBytes, Enforcers.at(arguments.enforcer), supervisor)
                 : Confinement{};
  if (!confinement)
    return confinement.error();
  const TemporaryFolder statistics(options->scratchFolder);
  const RunPaging paging(arguments.paging, settings, statistics.path());

  std::vector<std::string> command = confinement->launcher;
  command.insert(command.end(), arguments.command.begin(), arguments.command.end());
  const Outcome outcome = supervisor.run(command, [&] {
    setenv(SummaryFolderVariable, statistics.path().c_str(), 1);
    paging.exportVariables();
    const std::optional<Error> error = confinement->enter(options->memoryLimit);
    if (error)
      os::report(error->message);
    return !error;
  });
  if (outcome.started) {
    paging.completeTrace();
    print(RunSummary(outcome, *confinement, limitBytes, statistics.path()), arguments);
  }
  return outcome.waitStatus;
}

} // namespace

void addRun(CLI::App &app, std::vector<std::string> command, int &status) {
  const auto arguments = std::make_shared<RunArguments>();
  arguments->command = std::move(command);
  CLI::App *run = app.add_subcommand("run", "Run a command under a memory limit, and sum it up");
  run->add_option("--limit", arguments->limit, "The limit, such as 512M, 1.5GiB or 40%")
      ->type_name("SIZE");
  run->add_option("--enforce", arguments->enforcer,
                  "What keeps the limit; auto tries cgroup, systemd and runtime in turn")
      ->check(CLI::IsMember(Enforcers));
  run->add_option("--policy", arguments->paging.policy,
                  "What is evicted where nothing hints: a name, or a C file to compile and load")
      ->type_name("POLICY");
  run->add_option("--trace", arguments->paging.trace, "Record a trace, for replay and report")
      ->type_name("FILE");
  run->add_flag_function(
      "--preload,!--no-preload",
      [arguments](int64_t votes) { arguments->paging.preload = votes > 0; },
      "Serve programs that were not recompiled; a policy, trace or registry entry implies it");
  run->add_flag("--json", arguments->json, "Give the summary as JSON");
  run->add_option("--output", arguments->output, "Write the summary here, not to standard error")
      ->type_name("FILE");
  run->prefix_command();
  run->footer("The command follows --. Example: pagehint run --limit 512M -- ./solver input.dat\n\n"
              "Programs built with pagehint-cc read these variables:\n" +
              optionsHelp());
  run->callback([run, arguments, &status] {
    const std::vector<std::string> early = run->remaining();
    arguments->command.insert(arguments->command.begin(), early.begin(), early.end());
    const Result<int> waitStatus = supervise(*arguments);
    if (!waitStatus)
      os::report(waitStatus.error().message);
    status = waitStatus ? imitateEnd(*waitStatus) : OwnFailureStatus;
  });
}

} // namespace pagehint
