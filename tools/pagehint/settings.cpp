// pagehint settings: checks the registries, and shows what a program would get.
#include "os/scratch_file.h"
#include "pagehint/json_output.h"
#include "pagehint/program_settings.h"
#include "pagehint/subcommands.h"
#include "process/or_throw.h"

#include <CLI/CLI.hpp>
#include <fmt/core.h>

namespace pagehint {
namespace {

void showSettings(const std::string &program, bool asJson) {
  const Settings settings = settingsOf(program);
  orThrow(os::ScratchFile::create(orThrow(settings.options()).scratchFolder));
  nlohmann::ordered_json values = nlohmann::ordered_json::object();
  for (const auto &[variable, value] : settings.values()) {
    values[variable] = {{"value", value.text}, {"from", value.origin}};
    if (!asJson)
      fmt::print("{}={}  ({})\n", variable, value.text, value.origin);
  }
  if (asJson)
    printJson({{"version", 1}, {"registries", settings.registryPaths()}, {"settings", values}});
  else if (values.empty())
    fmt::print("{} gets the defaults\n", program);
}

} // namespace

void addSettings(CLI::App &app) {
  struct Arguments {
    std::string program;
    bool json = false;
  };
  const auto arguments = std::make_shared<Arguments>();
  CLI::App *command =
      app.add_subcommand("settings", "Check the registries, and show what a program would get");
  command->add_option("program", arguments->program, "Its name or path")->required();
  command->add_flag("--json", arguments->json, "Give the settings as JSON");
  command->callback([arguments] { showSettings(arguments->program, arguments->json); });
}

} // namespace pagehint
