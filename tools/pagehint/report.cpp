// pagehint report: a trace, or the statistics of a job's processes, as one HTML page.
#include "pagehint/json_output.h"
#include "pagehint/merged_statistics.h"
#include "pagehint/policy_files.h"
#include "pagehint/subcommands.h"
#include "pagehint/trace_arguments.h"
#include "policies/catalogue.h"
#include "report/advice.h"
#include "report/page.h"

#include <CLI/CLI.hpp>
#include <filesystem>

namespace pagehint {
namespace {

struct ReportArguments {
  TraceArguments traces;
  std::string output;
  std::vector<std::string> policies;
  std::optional<std::string> frames;
  std::optional<std::string> memory;
  bool json = false;
};

std::vector<PolicyMaker> policiesToCompare(const ReportArguments &arguments) {
  std::vector<PolicyMaker> policies = builtInPolicies();
  for (const std::string &policy : arguments.policies)
    if (!findBuiltInPolicy(policy))
      policies.push_back(policyForReplay(policy));
  return policies;
}

size_t framesToAdviseOn(const ReportArguments &arguments, const Profile &profile) {
  if (arguments.frames)
    return framesArgument(*arguments.frames);
  if (arguments.memory)
    return framesInMemory(*arguments.memory, profile.pageBytes);
  return std::clamp<size_t>(profile.recordedFrames > 0 ? profile.recordedFrames
                                                       : profile.distinctPages / 2,
                            1, NoFrame - 1);
}

/// Returns false if it went to standard output, where nothing else may then go.
bool writePage(const std::string &page, const std::string &output) {
  if (output == "-")
    fmt::print("{}", page);
  else if (const std::optional<Error> error = os::writeFile(output, page))
    throw std::runtime_error(fmt::format("cannot write '{}': {}", output, error->message));
  return output != "-";
}

void reportStatistics(const ReportArguments &arguments, const std::string &output) {
  const MergedStatistics merged(arguments.traces.paths);
  if (!writePage(merged.page(), output))
    return;
  if (arguments.json)
    printJson({{"version", 1},
               {"page", output},
               {"total", merged.total()},
               {"processes", merged.processes()}});
  else
    fmt::print("{}{}\n", merged.text(), output);
}

void reportTrace(const ReportArguments &arguments, const std::string &output) {
  if (arguments.traces.paths.size() > 1)
    throw std::runtime_error("report takes one trace, or any number of PAGEHINT_STATS files; name "
                             "the page with --output");
  arguments.traces.requireFiles("report");
  const std::string &path = arguments.traces.paths.front();
  const std::vector<PolicyMaker> policies = policiesToCompare(arguments);
  const OpenTrace open = [&] { return arguments.traces.open(path); };
  Profile profile = profileOf(open);
  const size_t frames = framesToAdviseOn(arguments, profile);
  if (!profile.isRecorded)
    simulateTimeline(open, frames, profile);
  std::optional<MissCurves> curves;
  std::optional<Advice> advice;
  if (profile.references > 0) {
    curves = missCurvesOf(open, profile, policies, frames);
    advice = Advice::from(open, profile, *curves, policies);
  } else {
    os::report(fmt::format("'{}' has no references, so there is nothing to chart", path));
  }

  for (const std::string &remark : profile.remarks)
    os::report(remark);
  if (!writePage(pageOf(path, profile, curves, advice), output))
    return;
  std::string recommended(KernelPolicyName);
  if (advice && advice->reason == Advice::Reason::IsBetter)
    recommended = advice->curve->policy;
  if (arguments.json)
    printJson({{"version", 1},
               {"page", output},
               {"references", profile.references},
               {"frames", frames},
               {"recommended", recommended}});
  else
    fmt::print("{}\n", output);
}

void writeReport(const ReportArguments &arguments) {
  const std::vector<std::string> &paths = arguments.traces.paths;
  const std::string output = arguments.output.empty() ? paths.front() + ".html" : arguments.output;
  for (const std::string &path : paths)
    if (std::error_code ignored; std::filesystem::equivalent(path, output, ignored))
      throw std::runtime_error(
          "the page would replace the trace or the statistics; name another with --output");
  (std::ranges::any_of(paths, MergedStatistics::isOneOfThem) ? reportStatistics
                                                             : reportTrace)(arguments, output);
}

} // namespace

void addReport(CLI::App &app) {
  const auto arguments = std::make_shared<ReportArguments>();
  CLI::App *command = app.add_subcommand(
      "report", "Chart a trace and recommend a policy, or merge the statistics of ranks");
  command
      ->add_option("-o,--output", arguments->output,
                   "The page (default: the trace's name and .html)")
      ->type_name("FILE");
  command
      ->add_option("--policy", arguments->policies, "Files to compare with the built-in policies")
      ->type_name("FILE")
      ->delimiter(',')
      ->allow_extra_args(false);
  CLI::Option *frames =
      command->add_option("--frames", arguments->frames,
                          "The pages to advise on (default: as recorded, or half of all)");
  frames->type_name("N");
  command->add_option("--memory", arguments->memory, "The same as a size")
      ->type_name("SIZE")
      ->excludes(frames);
  command->add_flag("--json", arguments->json,
                    "Print the page's name and the recommended policy as JSON");
  arguments->traces.addTo(*command);
  command->footer(
      "In place of a trace, give PAGEHINT_STATS files. Example: pagehint report stats.*.json");
  command->callback([arguments] { writeReport(*arguments); });
}

} // namespace pagehint
