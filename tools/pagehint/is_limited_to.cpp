// An unlisted subcommand, which `run` starts inside a systemd scope to see whether it has a limit.
#include "budget/stock_budget.h"
#include "os/files.h"
#include "pagehint/subcommands.h"

#include <CLI/CLI.hpp>

void pagehint::addIsLimitedTo(CLI::App &app, int &status) {
  CLI::App *command = app.add_subcommand("is-limited-to")->group("");
  const CLI::Option *bytes = command->add_option("bytes")->required();
  command->callback([bytes, &status] {
    status = StockBudget(os::readFile, std::nullopt).detectedLimit() <= bytes->as<size_t>() ? 0 : 1;
  });
}
