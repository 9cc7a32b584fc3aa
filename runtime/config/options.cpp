#include "config/options.h"

#include "config/policy_choice.h"
#include "support/text.h"

#include <array>
#include <fmt/format.h>
#include <span>

namespace pagehint {
namespace {

constexpr std::array ModeNames{"off", "prefetch", "release", "buffered"};
constexpr std::array DiscardingNames{"off", "lazy", "on", "force", "poison", "auto"};
constexpr std::array ReorderingNames{"on", "off", "force"};
constexpr std::array CuttingNames{"exact", "fast", "off"};
constexpr std::array PredictingNames{"on", "off"};
constexpr std::array IoMethodNames{"auto", "uring", "threads"};
constexpr std::array BackendNames{"auto", "stock"};

constexpr std::array StoppingNames{"auto", "never"};

using Problem = std::optional<Error>;

template <typename Enum>
Problem setChoice(Enum &field, std::span<const char *const> names, std::string_view text) {
  const auto found = std::ranges::find(names, lowercase(trim(text)));
  if (found == names.end())
    return Error{fmt::format("is not known; choose one of {}", fmt::join(names, ", "))};
  field = static_cast<Enum>(found - names.begin());
  return std::nullopt;
}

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

Problem setMode(Options &options, std::string_view text) {
  return setChoice(options.mode, ModeNames, text);
}

Problem setDiscarding(Options &options, std::string_view text) {
  return setChoice(options.discarding, DiscardingNames, text);
}

Problem setReordering(Options &options, std::string_view text) {
  return setChoice(options.reordering, ReorderingNames, text);
}

Problem setCutting(Options &options, std::string_view text) {
  return setChoice(options.cutting, CuttingNames, text);
}

Problem setPredicting(Options &options, std::string_view text) {
  return setChoice(options.predicting, PredictingNames, text);
}

Problem setPreloadedUnasked(Options &options, std::string_view) {
  options.isPreloadedUnasked = true;
  return std::nullopt;
}

Problem setIoMethod(Options &options, std::string_view text) {
  return setChoice(options.ioMethod, IoMethodNames, text);
}

Problem setBackend(Options &options, std::string_view text) {
  return setChoice(options.backend, BackendNames, text);
}

Problem setStopping(Options &options, std::string_view text) {
  return setChoice(options.stopping, StoppingNames, text);
}

struct Variable {
  const char *name;
  Problem (*set)(Options &, std::string_view);
  const char *help; ///< Null for a variable that is not listed.
};

/// Later entries override earlier ones.
constexpr std::array<Variable, 23> Variables{{
    {MemoryLimitVariable, setSize<&Options::memoryLimit>,
     "a ceiling below the detected one: 512M, 1.5GiB, 40%"},
    {MemoryMinimumVariable, setSize<&Options::memoryMinimum>,
     "memory that is not given up to other processes"},
    {ProcessesVariable, setProcesses, "how many will share the limit; else the ranks on this node"},
    {"TMPDIR", setText<&Options::scratchFolder>, nullptr},
    {ScratchFolderVariable, setText<&Options::scratchFolder>,
     "where memory beyond the budget lives; else the first usable of the job's"},
    {"PAGEHINT_MODE", setMode, "off (scratch, no hints), prefetch, release or buffered (default)"},
    {PolicyVariable, setPolicy,
     "what is evicted where nothing hints: kernel (default), lru, mru..."},
    {"PAGEHINT_PREDICT", setPredicting, "for accesses that nothing hints: on (default) or off"},
    {"PAGEHINT_DISCARD", setDiscarding, "dead data: on (default), lazy, force, off or poison"},
    {"PAGEHINT_REORDER", setReordering, "loops as wavefronts: on (default), off or force"},
    {"PAGEHINT_BLAS", setCutting,
     "large BLAS and LAPACK calls in tiles: exact (default), fast or off"},
    {"PAGEHINT_IO", setIoMethod, "how requests reach the kernel: auto (default), uring or threads"},
    {"PAGEHINT_BACKEND", setBackend, "auto (default) uses /dev/pagehint if it exists; stock never"},
    {"PAGEHINT_STOP_THREADS", setStopping,
     "with ptrace, to move data under them: auto (default) or never"},
    {"PAGEHINT_STATS", setText<&Options::statisticsPath>,
     "a path for JSON counters; %p becomes the process id, %r the rank"},
    {TraceVariable, setText<&Options::tracePath>,
     "a path for a trace, with the same substitutions"},
    {RegistryVariable, readElsewhere, "registries to read in place of the system's and the user's"},
    {NodeProfileVariable, readElsewhere, "the node profile to start from, in place of the usual"},
    {PeerTableVariable, setText<&Options::peerTablePath>,
     "where a user's processes meet; else /dev/shm/pagehint-UID"},
    {"PAGEHINT_TUNING", setTuning,
     "for experiments; pagehint simulate --list-tuning has the names"},
    {SummaryFolderVariable, setText<&Options::summaryFolder>, nullptr},
    {EarlierRunVariable, setText<&Options::earlierRunPath>, nullptr},
    {UnaskedPreloadVariable, setPreloadedUnasked, nullptr},
}};

} // namespace

Result<Options> parseOptions(const Environment &environment) {
  Options options;
  for (const Variable &variable : Variables) {
    const std::string value = valueOf(environment, variable.name);
    if (value.empty())
      continue;
    if (const Problem problem = variable.set(options, value))
      return Error{fmt::format("{}='{}' {}", variable.name, value, problem->message)};
  }
  return options;
}

std::optional<Error> checkVariable(std::string_view name, std::string_view value) {
  Options unused;
  return std::ranges::find(Variables, name, &Variable::name)->set(unused, value);
}

std::vector<const char *> variableNames() {
  std::vector<const char *> names(Variables.size());
  std::ranges::transform(Variables, names.begin(), &Variable::name);
  return names;
}

std::string optionsHelp() {
  std::string help;
  for (const Variable &variable : Variables)
    if (variable.help != nullptr)
      help += fmt::format("  {:<25}{}\n", variable.name, variable.help);
  return help;
}

const char *nameOf(Mode mode) { return ModeNames.at(static_cast<size_t>(mode)); }

} // namespace pagehint
