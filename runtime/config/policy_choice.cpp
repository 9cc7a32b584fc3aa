#include "config/policy_choice.h"

#include "os/modules.h"
#include "policies/catalogue.h"
#include "policies/user_policy.h"
#include "support/text.h"

#include <fmt/core.h>

namespace pagehint {
namespace {

std::optional<Error> checkChoice(const PolicyChoice &choice) {
  if (choice.isSource())
    return Error{"names a C file; give that to pagehint run --policy, or name what pagehint "
                 "compile-policy makes of it"};
  if (lowercase(choice.policy) == "opt")
    return Error{"names opt, which must know the future, and so works only in pagehint replay"};
  if (!choice.isFile() && !findBuiltInPolicy(choice.policy))
    return Error{fmt::format("names no policy; choose {}, {} or a policy's file",
                             builtInPolicyNames(), KernelPolicyName)};
  return std::nullopt;
}

} // namespace

bool PolicyChoice::isFile() const {
  return isSource() || policy.ends_with(".so") || policy.find('/') != std::string::npos;
}

std::vector<PolicyChoice> splitPolicyChoices(std::string_view text) {
  std::vector<PolicyChoice> choices;
  for (const std::string_view item : split(text, ',')) {
    const size_t equals = item.find('=');
    if (equals != std::string_view::npos)
      choices.push_back(
          {std::string(trim(item.substr(0, equals))), std::string(trim(item.substr(equals + 1)))});
    else if (!trim(item).empty())
      choices.push_back({"", std::string(trim(item))});
  }
  return choices;
}

std::optional<Error> checkPolicyChoices(std::string_view text) {
  const std::vector<PolicyChoice> choices = splitPolicyChoices(text);
  if (std::ranges::count(choices, "", &PolicyChoice::pattern) > 1)
    return Error{"names two policies for the same memory; write PATTERN=POLICY for a mapped file"};
  for (const PolicyChoice &choice : choices)
    if (std::optional<Error> error = checkChoice(choice))
      return error;
  return std::nullopt;
}

Result<PolicyMaker> loadPolicy(const std::string &policy) {
  const PolicyChoice choice{"", policy};
  if (const std::optional<Error> error = checkChoice(choice))
    return Error{fmt::format("'{}' {}", policy, error->message)};
  if (std::optional<PolicyMaker> builtIn = findBuiltInPolicy(policy))
    return std::move(*builtIn);

  const Result<const void *> symbol = os::loadSymbol(policy, POLICY_MODULE_SYMBOL);
  if (!symbol)
    return Error{fmt::format("'{}' is not a policy from pagehint compile-policy: {}", policy,
                             symbol.error().message)};
  const auto *module = static_cast<const PolicyModule *>(*symbol);
  if (module->version > PolicyModuleVersion)
    return Error{fmt::format("'{}' was made by a later pagehint; compile it again", policy)};
  const std::string name = policy.substr(policy.rfind('/') + 1);
  return PolicyMaker{policy, [name, module](const PolicyHost &host) {
                       return std::make_unique<UserPolicy>(name, *module, host);
                     }};
}

Result<std::vector<PolicyRule>> loadPolicyRules(std::string_view text) {
  std::vector<PolicyRule> rules;
  for (const auto &[pattern, policy] : splitPolicyChoices(text)) {
    Result<PolicyMaker> maker = loadPolicy(policy);
    if (!maker)
      return maker.error();
    rules.push_back({pattern, std::move(*maker)});
  }
  return rules;
}

} // namespace pagehint
