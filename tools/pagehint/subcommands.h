#pragma once

#include <string>
#include <vector>

namespace CLI { // NOLINT(readability-identifier-naming)
class App;
} // namespace CLI

namespace pagehint {

/// The status for a fault of the command's own, as env and timeout use it. Lower ones are left to
/// the programs that it runs.
inline constexpr int OwnFailureStatus = 125;

// Each adds a subcommand, which sets `status` when it has run.
// `command` is what followed "--", which must reach the program exactly as it was typed.
void addRun(CLI::App &app, std::vector<std::string> command, int &status);
void addIsLimitedTo(CLI::App &app, int &status);

// These throw if they fail.
void addReplay(CLI::App &app);
void addPlay(CLI::App &app);
void addReport(CLI::App &app);
void addCompilePolicy(CLI::App &app);
void addSettings(CLI::App &app);

} // namespace pagehint
