#include "pagehint/program_settings.h"

#include "support/text.h"

#include <filesystem>
#include <unistd.h>

namespace pagehint {
namespace {

/// Empty if there is no such file.
std::string executableOf(const std::string &command) {
  std::error_code ignored;
  const char *folders = std::getenv("PATH");
  if (command.find('/') != std::string::npos || folders == nullptr)
    return std::filesystem::canonical(command, ignored);
  for (const std::filesystem::path folder : split(folders, ':'))
    if (access((folder / command).c_str(), X_OK) == 0)
      return std::filesystem::canonical(folder / command, ignored);
  return "";
}

} // namespace

Settings settingsOf(const std::string &command) {
  Settings settings([](const char *name) { return std::getenv(name); },
                    {command, executableOf(command)});
  if (const std::vector<Error> mistakes = settings.readRegistries().mistakes; !mistakes.empty())
    throw std::runtime_error(mistakes.front().message);
  return settings;
}

} // namespace pagehint
