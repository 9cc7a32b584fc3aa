#include "pagehint/run_paging.h"

#include "config/statistics.h"
#include "outdated/refusal.h"
#include "pagehint/policy_files.h"
#include "pagehint/trace_arguments.h"
#include "process/executable.h"
#include "process/installation.h"
#include "replay/earlier_run.h"
#include "support/text.h"
#include "trace/writer.h"

#include <fmt/core.h>
#include <unistd.h>

namespace pagehint {
namespace {

/// The runtime comes before an allocator, so that it can page what that maps. It comes after all
/// else that is there already, since a sanitizer must be first.
std::string preloadList() {
  std::string library = installationPrefix() / "lib/libpagehint.so.2";
  if (!os::exists(library) || library.find_first_of(" :") != std::string::npos)
    throw std::runtime_error(fmt::format(
        "cannot preload '{}': it must exist, with no space or colon in its path", library));
  const char *variable = std::getenv("LD_PRELOAD");
  const std::string before(trim(variable != nullptr ? variable : ""));
  if (before.empty())
    return library;
  return namesAllocator(before) ? library + ":" + before : before + ":" + library;
}

} // namespace

RunPaging::RunPaging(const std::string &command, const PagingArguments &arguments,
                     const Settings &settings, const std::string &folder) {
  // It might find its old runtime, which nothing would stop unless this one is preloaded.
  if (Executable::inspect(executableOf(command)).isOutdated)
    throw std::runtime_error(fmt::format("'{}' {}", command, PAGEHINT_RECOMPILE_ADVICE));
  const std::map<std::string, RegistryValue> values = settings.values();
  const char *inherited = std::getenv(PolicyVariable);
  if (arguments.policy || (inherited != nullptr && !trim(inherited).empty())) {
    const std::string choices =
        preparePolicyChoices(arguments.policy ? *arguments.policy : inherited, folder);
    if (choices.empty())
      throw std::runtime_error("--policy names no policy");
    variables_[PolicyVariable] = choices;
  }
  // It may be the very file that is about to be emptied.
  if (arguments.earlierTrace)
    learnFrom(*arguments.earlierTrace, folder);
  if (arguments.trace)
    startTrace(*arguments.trace);
  if (arguments.preload.value_or(true))
    preload(command, arguments.preload || !variables_.empty() || settings.isRegistered() ||
                         values.contains(PolicyVariable) || values.contains(TraceVariable));
}

void RunPaging::preload(const std::string &command, bool isAskedFor) {
  const Executable executable = Executable::inspect(executableOf(command));
  if (executable.linksRuntime && !executable.linksAllocator && !isAskedFor)
    return;
  // What it starts may still take the runtime.
  if (executable.obstacle) {
    os::report(*executable.obstacle + ", so it cannot be paged, and its memory must fit the limit");
    explainedProgram_ = executableOf(command);
  }
  if (!isAskedFor)
    variables_[UnaskedPreloadVariable] = "1";
  variables_["LD_PRELOAD"] = preloadList();
  // tcmalloc would otherwise grow with sbrk, which the runtime does not see.
  if (std::getenv("TCMALLOC_SKIP_SBRK") == nullptr)
    variables_["TCMALLOC_SKIP_SBRK"] = "1";
  // The runtime passes every allocation on to AddressSanitizer, which need not come first.
  const char *options = std::getenv("ASAN_OPTIONS");
  variables_["ASAN_OPTIONS"] =
      fmt::format("verify_asan_link_order=0:{}", options != nullptr ? options : "");
}

void RunPaging::learnFrom(const std::string &trace, const std::string &folder) {
  const std::string path = variables_[EarlierRunVariable] = folder + "/earlier-uses";
  if (const std::optional<Error> error =
          os::writeFile(path, usesToLearn(*TraceArguments().open(trace), trace)))
    throw std::runtime_error(fmt::format("'{}' cannot be written: {}", path, error->message));
}

void RunPaging::startTrace(const std::string &path) {
  const std::string pattern = os::absolutePath(path);
  const auto pathFor = [&](int process) {
    return expandPath(pattern, process,
                      Launch::from([](const char *name) { return std::getenv(name); }));
  };
  variables_[TraceVariable] = pattern;
  std::optional<Error> error;
  if (pathFor(1) == pathFor(2))
    error = os::writeFile(tracePath_ = pathFor(1), "");
  else if (access(std::filesystem::path(pathFor(1)).parent_path().c_str(), W_OK) != 0)
    error = Error{os::describeError(errno)};
  if (error)
    throw std::runtime_error(
        fmt::format("--trace '{}' cannot be written: {}", path, error->message));
}

void RunPaging::exportVariables() const {
  for (const auto &[name, value] : variables_)
    setenv(name.c_str(), value.c_str(), 1);
}

void RunPaging::completeTrace() const {
  if (std::error_code ignored; !std::filesystem::is_regular_file(tracePath_, ignored))
    return;
  os::Descriptor file = os::claimEmptyFile(tracePath_);
  if (!file)
    return;
  TraceWriter writer(std::move(file));
  writer.add({.kind = TraceEvent::Kind::Start, .amount = HugePageBytes});
  writer.finish(0);
  os::report(fmt::format("the trace '{}' is empty, since nothing was paged; a --limit below the "
                         "program's data gives one",
                         tracePath_));
}

} // namespace pagehint
