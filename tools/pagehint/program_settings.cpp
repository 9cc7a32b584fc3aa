#include "pagehint/program_settings.h"

#include "config/policy_choice.h"
#include "process/executable.h"
#include "process/or_throw.h"

namespace pagehint {

Settings settingsOf(const std::string &command) {
  Settings settings([](const char *name) { return std::getenv(name); },
                    {command, executableOf(command)});
  if (const std::vector<Error> mistakes = settings.readRegistries().mistakes; !mistakes.empty())
    throw std::runtime_error(mistakes.front().message);
  // A variable is checked where it is used, and may give way to an option.
  const std::map<std::string, RegistryValue> values = settings.values();
  if (const auto policy = values.find(PolicyVariable);
      policy != values.end() && policy->second.origin != Settings::FromVariable)
    if (const auto rules = loadPolicyRules(policy->second.text); !rules)
      throw std::runtime_error(policy->second.origin + ": key 'policy': " + rules.error().message);
  return settings;
}

Options optionsOfAnyProgram() { return orThrow(settingsOf("").options()); }

} // namespace pagehint
