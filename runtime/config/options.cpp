#include "config/options.h"

#include "config/policy_choice.h"
#include "policies/catalogue.h"
#include "support/text.h"

#include <array>
#include <fmt/format.h>
#include <span>

namespace pagehint {
namespace {

using Problem = std::optional<Error>;

template <std::string Options::*Field>
Problem setText(Options &options, std::string_view text) {
  options.*Field = text;
  return std::nullopt;
}

template <std::optional<MemoryLimit> Options::*Field>
Problem setSize(Options &options, std::string_view text) {
  const Result<MemoryLimit> limit = MemoryLimit::parse(text);
  if (!limit)
    return limit.error();
  options.*Field = *limit;
  return std::nullopt;
}

Problem setPolicy(Options &options, std::string_view text) {
  options.policy = trim(text);
  return checkPolicyChoices(text);
}

Problem setProcesses(Options &options, std::string_view text) {
  options.processes = leadingNumber(text).value_or(0);
  if (options.processes == 0 ||
      trim(text).find_first_not_of("0123456789") != std::string_view::npos)
    return Error{"is not a whole number from 1 up"};
  return std::nullopt;
}

Problem setTuning(Options &options, std::string_view text) {
  const Result<Tuning> values = Tuning::parse(text);
  if (!values)
    return values.error();
  options.tuning = *values;
  return std::nullopt;
}

Problem readElsewhere(Options &, std::string_view) { return std::nullopt; }

Problem setPreloadedUnasked(Options &options, std::string_view) {
  options.isPreloadedUnasked = true;
  return std::nullopt;
}

/// The names of an enumeration's values, in its order. The rest are null.
using Choices = std::array<const char *, 6>;

/// How a variable's text reaches its field of Options.
struct Binding {
  Problem (*set)(Options &, std::string_view) = nullptr;
  std::string_view byDefault; ///< In words.

  // A word from a list has these in their place. Its default is the value that its field starts
  // with.
  Choices choices{};
  void (*choose)(Options &, size_t) = nullptr;
  size_t (*chosen)(const Options &) = nullptr;

  std::span<const char *const> names() const {
    return {choices.begin(), std::ranges::find(choices, nullptr)};
  }

  Problem read(Options &options, std::string_view text) const {
    if (set != nullptr)
      return set(options, text);
    const std::span known = names();
    const auto found = std::ranges::find(known, lowercase(trim(text)));
    if (found == known.end())
      return Error{fmt::format("is not known; choose one of {}", fmt::join(known, ", "))};
    choose(options, found - known.begin());
    return std::nullopt;
  }
};

template <auto Field>
constexpr Binding oneOf(Choices choices) {
  return {.choices = choices,
          .choose =
              [](Options &options, size_t index) {
                options.*Field = static_cast<std::remove_cvref_t<decltype(options.*Field)>>(index);
              },
          .chosen = [](const Options &options) { return static_cast<size_t>(options.*Field); }};
}

struct Variable {
  const char *name;
  Binding binding;
  const char *meaning = nullptr; ///< Null for a variable that is not listed.
  const char *page = nullptr;
};

constexpr Choices ModeNames{"off", "prefetch", "release", "buffered"};

/// Later entries override earlier ones.
constexpr auto Variables = std::to_array<Variable>({
    {MemoryLimitVariable,
     {setSize<&Options::memoryLimit>, "the detected limit"},
     "a lower limit than the detected one, such as 512M, 1.5GiB or 40%",
     "#sizes"},
    {MemoryMinimumVariable,
     {setSize<&Options::memoryMinimum>, "none"},
     "memory that is not given up to other processes",
     "admin.md#several-processes-under-one-limit"},
    {ProcessesVariable,
     {setProcesses, "the ranks on this node"},
     "how many processes will share the limit",
     "admin.md#several-processes-under-one-limit"},
    {"TMPDIR", {setText<&Options::scratchFolder>}},
    {ScratchFolderVariable,
     {setText<&Options::scratchFolder>, "the job's first usable folder"},
     "the folder for data that does not fit in memory",
     "#the-scratch-folder"},
    {"PAGEHINT_MODE", oneOf<&Options::mode>(ModeNames), "which hints the runtime acts on",
     "#modes"},
    {PolicyVariable,
     {setPolicy, KernelPolicyName},
     "what is evicted where nothing hints, such as lru or mru",
     "policies.md"},
    {"PAGEHINT_PREDICT", oneOf<&Options::predicting>({"on", "off"}),
     "whether accesses that nothing hints are predicted", "usage.md#what-is-predicted"},
    {"PAGEHINT_DISCARD",
     oneOf<&Options::discarding>({"off", "lazy", "on", "force", "poison", "auto"}),
     "what becomes of dead data", "discarding.md#pagehint_discard"},
    {"PAGEHINT_REORDER", oneOf<&Options::reordering>({"on", "off", "force"}),
     "whether loops are reordered", "reordering.md#turning-it-off"},
    {"PAGEHINT_BLAS", oneOf<&Options::cutting>({"exact", "fast", "off"}),
     "which large calls of BLAS and LAPACK are cut into tiles", "blas.md"},
    {"PAGEHINT_IO", oneOf<&Options::ioMethod>({"auto", "uring", "threads"}),
     "how requests reach the kernel", "#reaching-the-kernel"},
    {"PAGEHINT_BACKEND", oneOf<&Options::backend>({"auto", "stock"}),
     "whether /dev/pagehint is used where there is one", "#reaching-the-kernel"},
    {"PAGEHINT_STOP_THREADS", oneOf<&Options::stopping>({"auto", "never"}),
     "whether ptrace may stop threads while their memory moves", "guarantees.md#without-ptrace"},
    {"PAGEHINT_STATS",
     {setText<&Options::statisticsPath>, "none"},
     "a file for counters; %p becomes the process id, and %r the rank",
     "statistics.md"},
    {TraceVariable,
     {setText<&Options::tracePath>, "none"},
     "a file for a trace, with the same substitutions",
     "traces.md"},
    {RegistryVariable,
     {readElsewhere, "the system's and the user's"},
     "the registries to read, with colons between",
     "#the-registry"},
    {NodeProfileVariable,
     {readElsewhere, "the user's, or else the system's"},
     "the node profile to start from",
     "admin.md#check-a-node"},
    {PeerTableVariable,
     {setText<&Options::peerTablePath>, "/dev/shm/pagehint-UID"},
     "the file through which a user's processes share a limit",
     "admin.md#several-processes-under-one-limit"},
    {"PAGEHINT_TUNING",
     {setTuning, "none"},
     "values for experiments, from pagehint simulate --list-tuning",
     "traces.md#tuning-values"},
    {SummaryFolderVariable, {setText<&Options::summaryFolder>}},
    {EarlierRunVariable, {setText<&Options::earlierRunPath>}},
    {UnaskedPreloadVariable, {setPreloadedUnasked}},
});

} // namespace

Result<Options> parseOptions(const Environment &environment) {
  Options options;
  for (const Variable &variable : Variables) {
    const std::string value = valueOf(environment, variable.name);
    if (value.empty())
      continue;
    if (const Problem problem = variable.binding.read(options, value))
      return Error{fmt::format("{}={:?} {}", variable.name, value, problem->message)};
  }
  return options;
}

std::optional<Error> checkVariable(std::string_view name, std::string_view value) {
  Options unused;
  return std::ranges::find(Variables, name, &Variable::name)->binding.read(unused, value);
}

std::vector<const char *> variableNames() {
  std::vector<const char *> names(Variables.size());
  std::ranges::transform(Variables, names.begin(), &Variable::name);
  return names;
}

std::vector<VariableDescription> describeVariables() {
  const Options defaults;
  std::vector<VariableDescription> descriptions;
  for (const auto &[name, binding, meaning, page] : Variables)
    if (const std::span names = binding.names(); meaning != nullptr)
      descriptions.push_back({name,
                              meaning,
                              {names.begin(), names.end()},
                              names.empty() ? binding.byDefault : names[binding.chosen(defaults)],
                              page});
  return descriptions;
}

std::string VariableDescription::values(std::string_view quote) const {
  if (choices.empty())
    return fmt::format("default: {}", byDefault);
  std::string text = fmt::format("{0}{1}{0} (default)", quote, byDefault);
  for (const std::string_view choice : choices)
    if (choice != byDefault)
      text += fmt::format(", {0}{1}{0}", quote, choice);
  return text;
}

std::string optionsHelp() {
  std::string help;
  for (const VariableDescription &variable : describeVariables())
    help += fmt::format("  {:<25}{}\n{:<29}{}\n", variable.name, variable.meaning, "",
                        variable.values());
  return help;
}

const char *nameOf(Mode mode) { return ModeNames.at(static_cast<size_t>(mode)); }

} // namespace pagehint
