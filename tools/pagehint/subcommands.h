#pragma once

#include <string>
#include <vector>

namespace CLI { // NOLINT(readability-identifier-naming)
class App;
} // namespace CLI

namespace pagehint {

// Each adds a subcommand, which throws if it fails. Some set `status` when they have run.
// `command` and `names` are what followed "--", which must stay exactly as it was typed.
void addRun(CLI::App &app, std::vector<std::string> command, int &status);
void addDoctor(CLI::App &app, int &status);
void addTop(CLI::App &app);
void addTune(CLI::App &app, std::vector<std::string> command, int &status);
void addReplay(CLI::App &app);
void addSimulate(CLI::App &app);
void addReport(CLI::App &app);
void addFingerprint(CLI::App &app);
void addOrder(CLI::App &app, std::vector<std::string> names, int &status);
void addCompilePolicy(CLI::App &app);
void addSettings(CLI::App &app);

// These are unlisted.
void addIsLimitedTo(CLI::App &app, int &status);
void addPlay(CLI::App &app);
void addExperiment(CLI::App &app);
void addManual(CLI::App &app);

/// The words that a subcommand has not taken, and then those that followed "--". It throws if the
/// former start with an option.
std::vector<std::string> wholeCommand(const CLI::App &subcommand,
                                      const std::vector<std::string> &afterDashes);

} // namespace pagehint
