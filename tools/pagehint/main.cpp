#include "config/options.h"
#include "os/files.h"
#include "pagehint/subcommands.h"

#include <CLI/CLI.hpp>

using namespace pagehint;

int main(int count, char **values) try {
  CLI::App app("Runs programs on more data than they have memory for.", "pagehint");
  app.set_version_flag("--version", "pagehint " PAGEHINT_VERSION);
  app.footer("Programs built with pagehint-cc read these variables:\n" + optionsHelp());
  app.require_subcommand(0, 1);
  int status = 0;
  char **const end = values + count;
  char **const dashes = count > 1 && values[1] == std::string_view("run")
                            ? std::find(values, end, std::string_view("--"))
                            : end;
  addRun(app, {dashes == end ? end : dashes + 1, end}, status);
  addIsLimitedTo(app, status);
  addReplay(app);
  addPlay(app);
  addReport(app);
  addCompilePolicy(app);
  addSettings(app);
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
