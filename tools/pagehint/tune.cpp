// pagehint tune: how much memory a job needs.
#include "pagehint/json_output.h"
#include "pagehint/limited_run.h"
#include "pagehint/subcommands.h"
#include "process/drop_from_cache.h"
#include "tune/prediction.h"

#include <CLI/CLI.hpp>
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

namespace pagehint {
namespace {

struct TuneArguments {
  std::string slowdown = "1.5";
  std::vector<std::string> limits;
  std::vector<std::string> coldFiles;
  std::string trace;
  size_t runs = 1;
  bool preload = false;
  bool json = false;
  std::vector<std::string> command;
};

/// The user has stopped a run.
struct Interrupted {
  int waitStatus;
};

/// "1.5", "1.5x" or "50%".
double slowdownArgument(const std::string &text) {
  char *end = nullptr;
  const double number = std::strtod(text.c_str(), &end);
  const std::string unit = lowercase(trim(end));
  const double factor = unit == "%" ? 1 + number / 100 : number;
  const bool inRange = factor >= 1 && factor <= 1e6;
  if (end == text.c_str() || (!unit.empty() && unit != "x" && unit != "%") || !inRange)
    throw std::runtime_error(fmt::format(
        "--slowdown '{}' is not a factor from 1 up, such as 1.5, or a percentage, such as 50%",
        text));
  return factor;
}

/// Every run gets the same input, and standard output is left for the result.
void redirectForTuning() {
  const os::Descriptor nowhere(open("/dev/null", O_RDWR | O_CLOEXEC));
  dup2(nowhere.number(), STDOUT_FILENO);
  if (isatty(STDIN_FILENO) != 0 || lseek(STDIN_FILENO, 0, SEEK_SET) != 0)
    dup2(nowhere.number(), STDIN_FILENO);
}

void dropFilesFromCache(const std::vector<std::string> &paths) {
  for (const std::string &path : paths)
    if (!dropFromCache(
            os::Descriptor(open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)).number()))
      throw std::runtime_error(fmt::format("--cold '{}' is no file that can be read", path));
}

class Tuner {
public:
  explicit Tuner(const TuneArguments &arguments) : arguments_(arguments) {}

  /// The median run, or else the first that does not finish.
  TunePoint measure(size_t limitBytes, std::optional<double> mostSeconds) {
    std::vector<TunePoint> points;
    while (points.size() < arguments_.runs) {
      points.push_back(runOnce(limitBytes, mostSeconds));
      if (points.back().end != TunePoint::End::Finished)
        return points.back();
    }
    std::ranges::sort(points, {}, &TunePoint::seconds);
    return points[(points.size() - 1) / 2];
  }

  size_t peakBytes() const { return peakBytes_; }

private:
  TunePoint runOnce(size_t limitBytes, std::optional<double> mostSeconds) {
    os::report(fmt::format("running in {}", formatBytes(limitBytes)));
    dropFilesFromCache(arguments_.coldFiles);
    LimitedRun run{.command = arguments_.command,
                   .limitBytes = limitBytes,
                   .enforcer = enforcer_,
                   .prepare = redirectForTuning};
    if (arguments_.preload)
      run.paging.preload = true;
    if (mostSeconds)
      run.patience =
          std::chrono::duration_cast<Duration>(std::chrono::duration<double>(*mostSeconds));
    TunePoint point{.limitBytes = limitBytes, .end = TunePoint::End::Failed};
    int interruption = 0;
    run.perform([&](const RunSummary &summary) {
      const Outcome &outcome = summary.outcome();
      point = {limitBytes, inSeconds(outcome.elapsed), summary.readBytes(), summary.writtenBytes()};
      if (outcome.wasTooSlow || outcome.waitStatus != 0)
        point.end = outcome.wasTooSlow ? TunePoint::End::TooSlow : TunePoint::End::Failed;
      interruption = outcome.interruption;
      peakBytes_ = std::max(peakBytes_, summary.peakBytes());
      if (summary.isKeptByRuntime() && !summary.hasReports() &&
          point.end == TunePoint::End::Finished)
        throw std::runtime_error(
            "no cgroup can be made here, and the command has no runtime to keep "
            "a limit; build it with pagehint-cc");
      if (summary.isKeptByRuntime())
        enforcer_ = Enforcer::Runtime;
    });
    if (interruption != 0)
      throw Interrupted{W_EXITCODE(0, interruption)};
    return point;
  }

  const TuneArguments &arguments_;
  Enforcer enforcer_ = Enforcer::Auto;
  size_t peakBytes_ = 0;
};

/// Runs differ, and just below the answer there may be a cliff.
size_t marginPercentFor(const TuneArguments &arguments) {
  return arguments.trace.empty() ? 10 : 20;
}

size_t withMargin(const TunePoint &point, const TuneArguments &arguments) {
  return alignUp(point.limitBytes / 100 * (100 + marginPercentFor(arguments)), MiB);
}

const char *endOf(const TunePoint &point) {
  constexpr std::array Ends{"finished", "too slow", "failed"};
  return Ends.at(static_cast<size_t>(point.end));
}

void printCurveAsJson(const TuneCurve &curve, const TuneArguments &arguments) {
  using Json = nlohmann::ordered_json;
  Json points = Json::array();
  for (const TunePoint &point : curve.points())
    points.push_back({{"limit_bytes", point.limitBytes},
                      {"seconds", point.seconds},
                      {"slowdown", curve.slowdownOf(point)},
                      {"read_bytes", point.readBytes},
                      {"written_bytes", point.writtenBytes},
                      {"end", endOf(point)},
                      {"extrapolated", !point.doubt.empty()}});
  const TunePoint *answer = curve.recommended();
  printJson({{"version", 1},
             {"source", arguments.trace.empty() ? "runs" : "trace"},
             {"allowed_slowdown", curve.allowedSlowdown()},
             {"recommended_limit_bytes", answer != nullptr ? Json(answer->limitBytes) : Json()},
             {"limit_with_margin_bytes",
              answer != nullptr ? Json(withMargin(*answer, arguments)) : Json()},
             {"points", points}});
}

void printCurve(const TuneCurve &curve, const TuneArguments &arguments) {
  constexpr double BarPerSlowdown = 4;
  constexpr double LongestBar = 26;
  fmt::print("{:>10}{:>11}{:>12}{:>12}{:>10}\n", "limit", "time", "read", "written", "slowdown");
  for (const TunePoint &point : curve.points()) {
    const double slowdown = curve.slowdownOf(point);
    const bool isWhole = point.end == TunePoint::End::Finished;
    fmt::print("{:>10}{:>9.2f} s{:>12}{:>12}{:>10} {}{}\n", formatBytes(point.limitBytes),
               point.seconds, formatBytes(point.readBytes), formatBytes(point.writtenBytes),
               isWhole ? fmt::format("{:.2f}", slowdown) : endOf(point),
               std::string(
                   isWhole ? std::lround(std::min(slowdown * BarPerSlowdown, LongestBar)) : 0, '#'),
               point.doubt.empty() ? "" : " (extrapolated)");
  }
  const TunePoint *answer = curve.recommended();
  if (answer == nullptr)
    return;
  const bool isPredicted = !arguments.trace.empty();
  fmt::print("\nThe smallest limit within {:g} times the best time is {}{}.\n"
             "With a margin of {}%: --limit {}M\n",
             curve.allowedSlowdown(), isPredicted ? "predicted to be " : "",
             formatBytes(answer->limitBytes), marginPercentFor(arguments),
             withMargin(*answer, arguments) / MiB);
  if (const TunePoint &least = curve.smallestFastEnough(); &least != answer)
    fmt::print("{} may be enough, but this trace cannot tell: {}.\n", formatBytes(least.limitBytes),
               least.doubt);
  else if (isPredicted && answer == &curve.points().back() && arguments.limits.empty())
    fmt::print("A trace cannot tell about less memory than it had. Trace again under a smaller "
               "limit to find out.\n");
}

/// `least` is the smallest limit that seems to be enough.
std::string refusalAt(const TunePoint &least) {
  return fmt::format("this trace cannot tell what limit is enough. {} may be, but {}. Trace again "
                     "nearer to that limit, or measure with pagehint tune -- COMMAND",
                     formatBytes(least.limitBytes), least.doubt);
}

int tune(const TuneArguments &arguments) {
  if (arguments.command.empty() == arguments.trace.empty())
    throw std::runtime_error(
        "give either a command, as in pagehint tune -- COMMAND, or --trace FILE");
  const double slowdown = slowdownArgument(arguments.slowdown);
  std::vector<size_t> limits;
  limits.reserve(arguments.limits.size());
  for (const std::string &limit : arguments.limits)
    limits.push_back(limitArgument("--limits", limit));

  std::optional<TuneCurve> curve;
  const auto explore = [&](const TunePoint &ample, size_t startBytes, size_t leastBytes,
                           const TuneCurve::Measure &measure) {
    curve.emplace(ample, slowdown);
    if (limits.empty())
      curve->search(startBytes, measure, leastBytes);
    for (const size_t limit : limits)
      curve->add(limit, measure);
  };
  int status = 0;
  try {
    if (arguments.command.empty()) {
      const std::unique_ptr<TraceSource> source =
          TraceSource::open(Input::open(arguments.trace), {});
      sim::Recording recording = sim::Recording::read(*source, arguments.trace);
      if (source->wasCutShort)
        throw std::runtime_error(fmt::format(
            "'{}' was cut short, so it says nothing of the whole job's time or data; trace a run "
            "that ends, with fewer steps if need be",
            arguments.trace));
      const Prediction prediction(std::move(recording));
      for (const std::string &remark : source->remarks)
        os::report(remark);
      const auto predict = [&](size_t limit, double) { return prediction.at(limit); };
      explore(prediction.at(prediction.ampleBytes()), prediction.ampleBytes(),
              prediction.recordedBytes(), predict);
      if (limits.empty())
        for (const size_t limit : {prediction.mostPagingBytes(), prediction.recordedBytes()})
          curve->add(limit, predict);
    } else {
      Tuner tuner(arguments);
      const TunePoint ample = tuner.measure(alignDown(ownLimit(), MiB), std::nullopt);
      if (ample.end != TunePoint::End::Finished)
        throw std::runtime_error("the command fails even with all the memory that there is");
      // Just enough for the runtime to find that it fits.
      explore(ample, tuner.peakBytes() / 16 * 17 + 8 * MiB, 0,
              [&](size_t limit, double mostSeconds) { return tuner.measure(limit, mostSeconds); });
    }
  } catch (const Interrupted &interrupted) {
    status = interrupted.waitStatus;
  }
  // What was measured before an interruption is not lost.
  if (curve)
    (arguments.json ? printCurveAsJson : printCurve)(*curve, arguments);
  fflush(stdout);
  if (curve && curve->recommended() == nullptr) {
    // A script may want only the points, and it finds null for the answer.
    if (!arguments.json)
      throw std::runtime_error(refusalAt(curve->smallestFastEnough()));
    os::report(refusalAt(curve->smallestFastEnough()));
  }
  return imitateEnd(status);
}

} // namespace

void addTune(CLI::App &app, std::vector<std::string> command, int &status) {
  const auto arguments = std::make_shared<TuneArguments>();
  arguments->command = std::move(command);
  CLI::App *subcommand = app.add_subcommand("tune", "Find how much memory a job needs");
  subcommand
      ->add_option("--slowdown", arguments->slowdown,
                   "What is acceptable: 1.5 (the default), or 50%")
      ->type_name("FACTOR");
  subcommand
      ->add_option("--limits", arguments->limits, "Try these, with commas between, and no others")
      ->type_name("SIZES")
      ->delimiter(',')
      ->allow_extra_args(false);
  CLI::Option *trace =
      subcommand->add_option("--trace", arguments->trace, "Run nothing, and predict from a trace")
          ->type_name("FILE");
  subcommand
      ->add_option("--runs", arguments->runs,
                   "Take the median of so many at each limit (default 1)")
      ->type_name("N")
      ->check(CLI::Range(1, 1000).description(""))
      ->excludes(trace);
  subcommand
      ->add_option("--cold", arguments->coldFiles,
                   "An input to drop from the page cache before each run")
      ->type_name("FILE")
      ->allow_extra_args(false)
      ->excludes(trace);
  subcommand
      ->add_flag("--preload", arguments->preload,
                 "Preload the runtime even into a program that has it, for what that starts")
      ->excludes(trace);
  subcommand->add_flag("--json", arguments->json, "Give the curve as JSON");
  subcommand->prefix_command();
  subcommand->footer(
      "The command follows --, and is run a dozen times at most, with its output dropped.\n"
      "Example: pagehint tune --slowdown 2 -- ./solver input.dat");
  subcommand->callback([subcommand, arguments, &status] {
    arguments->command = wholeCommand(*subcommand, arguments->command);
    status = tune(*arguments);
  });
}

} // namespace pagehint
