// pagehint run: a command under a memory limit, and a summary of what it used.
#include "pagehint/limited_run.h"
#include "pagehint/subcommands.h"

#include <CLI/CLI.hpp>
#include <fmt/core.h>

namespace pagehint {
namespace {

struct RunArguments {
  std::optional<std::string> limit;
  std::string enforcer = "auto";
  bool json = false;
  bool hidesStatus = false;
  std::string output;
  std::string remarks;
  PagingArguments paging;
  std::vector<std::string> command;
};

const std::map<std::string, Enforcer> Enforcers{{"auto", Enforcer::Auto},
                                                {"cgroup", Enforcer::Cgroup},
                                                {"systemd", Enforcer::Systemd},
                                                {"runtime", Enforcer::Runtime}};

void print(const RunSummary &summary, const RunArguments &arguments, std::string_view remarks) {
  const std::string text = arguments.json ? summary.json() : summary.text(remarks);
  if (!arguments.output.empty()) {
    const std::optional<Error> error = os::writeFile(arguments.output, text);
    if (!error)
      return;
    os::report(
        fmt::format("--output '{}' cannot be written: {}", arguments.output, error->message));
  }
  std::cerr << text;
}

/// Returns the command's wait status.
int supervise(const RunArguments &arguments) {
  if (arguments.command.empty())
    throw std::runtime_error("no command given; write pagehint run --limit SIZE -- COMMAND");
  LimitedRun run{.command = arguments.command,
                 .enforcer = Enforcers.at(arguments.enforcer),
                 .paging = arguments.paging,
                 .showsStatus = !arguments.hidesStatus};
  if (arguments.limit)
    run.limitBytes = limitArgument("--limit", *arguments.limit);
  // Found now, before the summary of a long run could be lost.
  if (!arguments.output.empty() && !std::ofstream(arguments.output, std::ios::app))
    throw std::runtime_error(fmt::format("--output '{}' cannot be written: {}", arguments.output,
                                         os::describeError(errno)));
  const std::optional<std::string> remarks =
      arguments.remarks.empty() ? "" : os::readFile(arguments.remarks);
  if (!remarks)
    throw std::runtime_error(fmt::format("--remarks '{}' cannot be read: {}", arguments.remarks,
                                         os::describeError(errno)));
  return run.perform([&](const RunSummary &summary) { print(summary, arguments, *remarks); });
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
  run->add_option("--learn-from", arguments->paging.earlierTrace,
                  "Predict from the start, by the trace of an earlier run")
      ->type_name("FILE");
  run->add_flag_function(
      "--preload,!--no-preload",
      [arguments](int64_t votes) { arguments->paging.preload = votes > 0; },
      "Give the runtime to the command and all it starts; the default unless it has it");
  run->add_option(
         "--remarks", arguments->remarks,
         "What the compiler printed under -Rpass-missed=pagehint, to show for the dearest lines")
      ->type_name("FILE");
  run->add_flag("--no-status", arguments->hidesStatus,
                "Show no live line at the bottom of a terminal");
  run->add_flag("--json", arguments->json, "Give the summary as JSON");
  run->add_option("--output", arguments->output, "Write the summary here, not to standard error")
      ->type_name("FILE");
  run->prefix_command();
  run->footer("The command follows --. Example: pagehint run --limit 512M -- ./solver input.dat\n\n"
              "The runtime reads these variables:\n" +
              optionsHelp());
  run->callback([run, arguments, &status] {
    arguments->command = wholeCommand(*run, arguments->command);
    status = imitateEnd(supervise(*arguments));
  });
}

} // namespace pagehint
