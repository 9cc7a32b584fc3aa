#include "pagehint/policy_files.h"

#include "config/options.h"
#include "config/policy_choice.h"
#include "os/files.h"
#include "process/child_process.h"
#include "process/installation.h"
#include "process/temporary_folder.h"

#include <fmt/core.h>
#include <unistd.h>

namespace pagehint {
namespace {

namespace fs = std::filesystem;

PolicyMaker loadOrThrow(const std::string &policy) {
  Result<PolicyMaker> maker = loadPolicy(policy);
  if (!maker)
    throw std::runtime_error("policy " + maker.error().message);
  return std::move(*maker);
}

void requireReadable(const std::string &path) {
  if (!os::readFile(path))
    throw std::runtime_error(
        fmt::format("cannot read the policy '{}': {}", path, os::describeError(errno)));
}

/// The loader tells libraries apart by their paths, so each copy has a folder of its own. Its name
/// is the original's, which messages then use.
std::string copyOfPolicy(const std::string &policy, const std::string &parent) {
  static size_t copies = 0;
  const fs::path folder = fs::path(parent) / fmt::format("policy-{}", ++copies);
  const fs::path copy = folder / fs::path(policy).filename().replace_extension(".so");
  requireReadable(policy);
  fs::create_directory(folder);
  if (PolicyChoice{"", policy}.isSource())
    compilePolicy(policy, copy);
  else
    fs::copy_file(policy, copy);
  return copy;
}

std::string joinPolicyChoices(const std::vector<PolicyChoice> &choices) {
  std::string text;
  for (const auto &[pattern, policy] : choices)
    text += fmt::format("{}{}{}{}", text.empty() ? "" : ",", pattern, pattern.empty() ? "" : "=",
                        policy);
  return text;
}

} // namespace

std::string temporaryParent() {
  const Result<Options> options = parseOptions([](const char *name) { return std::getenv(name); });
  return options ? options->scratchFolder : Options().scratchFolder;
}

void compilePolicy(const std::string &source, const std::string &output) {
  requireReadable(source);
  if (access(fs::absolute(output).parent_path().c_str(), W_OK) != 0)
    throw std::runtime_error(
        fmt::format("cannot write '{}': {}", output, os::describeError(errno)));
  const Supervisor supervisor;
  const TemporaryFolder folder(temporaryParent());
  const std::string object = folder.path() + "/policy.o";
  const auto succeeds = [&](std::initializer_list<std::string> arguments) {
    std::vector<std::string> command{llvmProgram("clang")};
    command.insert(command.end(), arguments);
    return supervisor.run(std::move(command)).waitStatus == 0;
  };
  // The checks call back into the host, which can then stop a policy that runs away or goes astray.
  // They can tell how deep the stack is only if no frame is large.
  if (!succeeds({"-c",
                 "-O2",
                 "-fPIC",
                 "-fvisibility=hidden",
                 "-fno-stack-protector",
                 "-U_FORTIFY_SOURCE",
                 "-fno-finite-loops",
                 "-fsanitize-coverage=trace-pc,no-prune",
                 "-fsanitize=integer-divide-by-zero,array-bounds,null",
                 "-fsanitize-minimal-runtime",
                 "-fno-sanitize-recover=all",
                 "-ftrap-function=__assert_fail",
                 "-Wall",
                 "-Wmissing-prototypes",
                 "-Werror=return-type",
                 "-Werror=vla",
                 "-Werror=alloca",
                 "-Wframe-larger-than=8192",
                 "-Werror=frame-larger-than",
                 "-I" + (installationPrefix() / "include").string(),
                 "-o",
                 object,
                 "-x",
                 "c",
                 source.starts_with('-') ? "./" + source : source}))
    throw std::runtime_error(fmt::format("the policy '{}' does not compile", source));
  if (!succeeds({"-shared", "-nostdlib", "-Wl,-z,defs", "-o", output, object, "-Wl,--whole-archive",
                 installationPrefix() / "lib/libpagehint_policy.a", "-Wl,--no-whole-archive",
                 "-lgcc"}))
    throw std::runtime_error(
        fmt::format("the policy '{}' does not link; it must define pagehint_on_fault and "
                    "pagehint_on_replace, and call only what pagehint/policy.h offers",
                    source));
}

PolicyMaker policyForReplay(const std::string &policy) {
  if (!PolicyChoice{"", policy}.isFile())
    return loadOrThrow(policy);
  std::string compiled;
  {
    const TemporaryFolder folder(temporaryParent());
    const std::string path = copyOfPolicy(policy, folder.path());
    loadOrThrow(PolicyChoice{"", policy}.isSource() ? path : policy);
    compiled = os::readFile(path).value_or("");
  }
  return {policy, [policy, compiled](const PolicyHost &host) {
            const TemporaryFolder folder(temporaryParent());
            const std::string path =
                folder.path() / fs::path(policy).filename().replace_extension(".so");
            if (const std::optional<Error> error = os::writeFile(path, compiled))
              throw std::runtime_error(fmt::format("cannot write '{}': {}", path, error->message));
            return loadOrThrow(path).make(host);
          }};
}

std::string preparePolicyChoices(const std::string &choices, const std::string &folder) {
  std::vector<PolicyChoice> prepared = splitPolicyChoices(choices);
  for (PolicyChoice &choice : prepared) {
    if (choice.isSource())
      choice.policy = copyOfPolicy(choice.policy, folder);
    loadOrThrow(choice.policy);
    if (choice.isFile())
      choice.policy = fs::absolute(choice.policy);
    if (choice.policy.find_first_of(",=") != std::string::npos)
      throw std::runtime_error(fmt::format(
          "the path of a policy may hold no comma or equals sign: '{}'", choice.policy));
  }
  const std::string text = joinPolicyChoices(prepared);
  if (const std::optional<Error> error = checkPolicyChoices(text))
    throw std::runtime_error(fmt::format("'{}' {}", choices, error->message));
  return text;
}

} // namespace pagehint
