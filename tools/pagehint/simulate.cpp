// pagehint simulate: a trace against the runtime's own decisions, on a simulated machine.
#include "pagehint/json_output.h"
#include "pagehint/limited_run.h"
#include "pagehint/subcommands.h"
#include "sim/playback.h"
#include "sim/recording.h"

#include <CLI/CLI.hpp>

namespace pagehint {
namespace {

struct SimulateArguments {
  std::string trace;
  std::vector<std::string> limits;
  std::string readSpeed;
  std::string writeSpeed;
  double latencyMicroseconds = inSeconds(sim::Machine().latency) * 1e6;
  size_t queueDepth = sim::Machine().queueDepth;
  double dirtyRatio = sim::Machine().dirtyRatio;
  std::string tuning;
  bool listsTuning = false;
  bool smallFolios = false;
  bool noOptimum = false;
  bool json = false;
};

double speedArgument(const char *option, const std::string &text, double usual) {
  if (text.empty())
    return usual;
  const std::string_view size(text.data(), text.size() - (text.ends_with("/s") ? 2 : 0));
  const double speed = parseBytes(size).value_or(0);
  if (speed < MiB)
    throw std::runtime_error(
        fmt::format("{} '{}' is not a speed from 1M a second up, such as 300M", option, text));
  return speed;
}

sim::Machine machineOf(const SimulateArguments &arguments) {
  sim::Machine machine;
  machine.readBytesPerSecond =
      speedArgument("--read-speed", arguments.readSpeed, machine.readBytesPerSecond);
  machine.writeBytesPerSecond =
      speedArgument("--write-speed", arguments.writeSpeed, machine.writeBytesPerSecond);
  machine.latency = std::chrono::nanoseconds(std::llround(arguments.latencyMicroseconds * 1e3));
  machine.queueDepth = arguments.queueDepth;
  machine.dirtyRatio = arguments.dirtyRatio;
  machine.folioBytes = arguments.smallFolios ? PageBytes : HugePageBytes;
  return machine;
}

void listTuning() {
#define TUNING(Unit, name, value, reason) printTuning(#name, #Unit, tuning.name, reason);
  const auto printTuning = []<typename T>(const char *name, std::string_view unit, T value,
                                          const char *reason) {
    std::string text;
    if constexpr (std::is_same_v<T, Share>)
      text = fmt::format("{}/{}", value.numerator, value.denominator);
    else if constexpr (std::is_same_v<T, Duration>)
      text =
          value % 1ms == 0s ? fmt::format("{}ms", value / 1ms) : fmt::format("{}us", value / 1us);
    else
      text = unit == "Bytes" ? fmt::format("{}K", value / KiB) : std::to_string(value);
    fmt::print("{:<36}{}\n", fmt::format("{}={}", name, text), reason);
  };
#include "model/tuning.def"
#undef TUNING
}

void simulate(const SimulateArguments &arguments) {
  const Result<Tuning> values = Tuning::parse(arguments.tuning);
  if (!values)
    throw std::runtime_error(
        fmt::format("--tuning '{}' {}", arguments.tuning, values.error().message));
  tuning = *values;
  if (arguments.listsTuning) {
    listTuning();
    return;
  }
  if (arguments.trace.empty())
    throw std::runtime_error("name a trace, as in pagehint simulate job.trace");
  const sim::Machine machine = machineOf(arguments);
  std::vector<size_t> limits(arguments.limits.size());
  std::ranges::transform(arguments.limits, limits.begin(),
                         [](const std::string &text) { return limitArgument("--limits", text); });
  const std::unique_ptr<TraceSource> source = TraceSource::open(Input::open(arguments.trace), {});
  const sim::Recording recording = sim::Recording::read(*source, arguments.trace);
  for (const std::string &remark : source->remarks)
    os::report(remark);
  if (limits.empty())
    limits.push_back(recording.setup.limitBytes);

  nlohmann::ordered_json results = nlohmann::ordered_json::array();
  if (!arguments.json)
    fmt::print("{:>10}{:>11}{:>11}{:>12}{:>12}{:>12}  {}\n", "limit", "time", "stall", "written",
               "read", "optimum", "digest");
  for (const size_t limit : limits) {
    sim::Setup setup = recording.setup;
    setup.machine = machine;
    setup.limitBytes = limit;
    const sim::Outcome outcome = sim::play(recording.workload, setup);
    const uint64_t optimum =
        arguments.noOptimum ? 0 : sim::fewestReadBytes(recording.workload, setup.budget().bytes);
    const std::string digest = fmt::format("{:016x}", outcome.digest);
    results.push_back({{"limit_bytes", limit},
                       {"seconds", inSeconds(outcome.elapsed)},
                       {"stall_seconds", inSeconds(outcome.stall)},
                       {"read_bytes", outcome.readBytes},
                       {"written_bytes", outcome.writtenBytes},
                       {"reclaimed_bytes", outcome.reclaimedBytes},
                       {"operations", outcome.operations},
                       {"digest", digest}});
    if (!arguments.noOptimum)
      results.back()["optimum_read_bytes"] = optimum;
    if (!arguments.json)
      fmt::print("{:>10}{:>9.2f} s{:>9.2f} s{:>12}{:>12}{:>12}  {}\n", formatBytes(limit),
                 inSeconds(outcome.elapsed), inSeconds(outcome.stall),
                 formatBytes(outcome.writtenBytes), formatBytes(outcome.readBytes),
                 arguments.noOptimum ? "" : formatBytes(optimum), digest);
  }
  if (arguments.json)
    printJson({{"version", 1}, {"results", results}});
}

} // namespace

void addSimulate(CLI::App &app) {
  const auto arguments = std::make_shared<SimulateArguments>();
  CLI::App *command =
      app.add_subcommand("simulate", "Run a trace's hints on a simulated disk and page cache");
  command->add_option("trace", arguments->trace, "From pagehint run --trace")->type_name("FILE");
  command->add_option("--limits", arguments->limits, "With commas between (default: as recorded)")
      ->type_name("SIZES")
      ->delimiter(',')
      ->allow_extra_args(false);
  command->add_option("--read-speed", arguments->readSpeed, "Of the disk, a second (default 7 GB)")
      ->type_name("SIZE");
  command->add_option("--write-speed", arguments->writeSpeed, "The same (default 5 GB)")
      ->type_name("SIZE");
  command->add_option("--latency", arguments->latencyMicroseconds, "Of the disk (default 100)")
      ->type_name("MICROSECONDS")
      ->check(CLI::Range(0.0, 1e7).description(""));
  command->add_option("--queue-depth", arguments->queueDepth, "Of the disk (default 32)")
      ->type_name("N")
      ->check(CLI::Range(1, 65536).description(""));
  command
      ->add_option("--dirty-ratio", arguments->dirtyRatio,
                   "The share of the limit that may stay dirty (default 1; cgroup v2 has 0.1)")
      ->type_name("SHARE")
      ->check(CLI::Range(0.0, 1.0).description(""));
  command->add_option("--tuning", arguments->tuning, "Such as mostFetches=4,headroom=1/8")
      ->type_name("VALUES");
  command->add_flag("--list-tuning", arguments->listsTuning, "List those values, with reasons");
  command->add_flag("--small-folios", arguments->smallFolios, "A page cache without huge pages");
  command->add_flag("--no-optimum", arguments->noOptimum, "Skip Belady's policy, which is slow");
  command->add_flag("--json", arguments->json, "Give the results as JSON");
  command->callback([arguments] { simulate(*arguments); });
}

} // namespace pagehint
