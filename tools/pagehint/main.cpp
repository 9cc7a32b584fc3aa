#include "config/options.h"
#include "os/files.h"
#include "pagehint/subcommands.h"
#include "process/child_process.h"

#include <CLI/CLI.hpp>
#include <fmt/core.h>

using namespace pagehint;

std::vector<std::string> pagehint::wholeCommand(const CLI::App &subcommand,
                                                const std::vector<std::string> &afterDashes) {
  std::vector<std::string> words = subcommand.remaining();
  if (!words.empty() && words.front().starts_with('-') && words.front() != "-")
    throw std::runtime_error(fmt::format("'{0}' is not an option of {1}; see pagehint {1} --help",
                                         words.front(), subcommand.get_name()));
  words.insert(words.end(), afterDashes.begin(), afterDashes.end());
  return words;
}

int main(int count, char **values) try {
  CLI::App app("Runs programs on more data than they have memory for.", "pagehint");
  app.set_version_flag("--version", "pagehint " PAGEHINT_VERSION);
  app.footer("Programs built with pagehint-cc read these variables:\n" + optionsHelp());
  app.require_subcommand(0, 1);
  int status = 0;
  char **const end = values + count;
  const std::string_view name = count > 1 ? values[1] : "";
  char **const dashes = name == "run" || name == "tune" || name == "order"
                            ? std::find(values, end, std::string_view("--"))
                            : end;
  const std::vector<std::string> afterDashes(dashes == end ? end : dashes + 1, end);
  addRun(app, afterDashes, status);
  addDoctor(app, status);
  addTop(app);
  addTune(app, afterDashes, status);
  addReplay(app);
  addSimulate(app);
  addReport(app);
  addFingerprint(app);
  addOrder(app, afterDashes, status);
  addCompilePolicy(app);
  addSettings(app);
  addIsLimitedTo(app, status);
  addPlay(app);
  addExperiment(app);
  addManual(app);
  try {
    app.parse(static_cast<int>(dashes - values), values);
  } catch (const CLI::ParseError &error) {
    return app.exit(error) == 0 ? 0 : OwnFailureStatus;
  }
  if (fflush(stdout) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot write the output");
  if (!app.get_subcommands().empty())
    return status;
  std::cerr << app.help();
  return OwnFailureStatus;
} catch (const std::exception &error) {
  os::report(error.what());
  return OwnFailureStatus;
}
