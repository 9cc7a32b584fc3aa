#pragma once

#include "config/launch.h"
#include "model/tuning.h"
#include "os/files.h"
#include "support/byte_size.h"
#include "support/mode.h"
#include "support/result.h"

#include <optional>
#include <string>
#include <vector>

namespace pagehint {

/// How helper threads hand requests to the kernel.
enum class IoMethod : uint8_t { Auto, Uring, Threads };

/// Whether /dev/pagehint is used where there is one.
enum class Backend : uint8_t { Auto, Stock };

/// Whether the runtime may stop the program's threads with ptrace.
enum class Stopping : uint8_t { Auto, Never };

/// Whether the runtime predicts the accesses that nothing hints.
enum class Predicting : uint8_t { On, Off };

struct Options {
  std::optional<MemoryLimit> memoryLimit;
  std::optional<MemoryLimit> memoryMinimum;
  std::string scratchFolder = "/var/tmp";
  Mode mode = Mode::Buffered;
  Discarding discarding = Discarding::Auto;
  Reordering reordering = Reordering::On;
  Cutting cutting = Cutting::Exact;
  Predicting predicting = Predicting::On;
  IoMethod ioMethod = IoMethod::Auto;
  Backend backend = Backend::Auto;
  Stopping stopping = Stopping::Auto;
  /// As policy_choice.h reads it.
  std::string policy;
  std::string tracePath;
  std::string statisticsPath;
  /// Where `pagehint run` collects a copy of each process's statistics.
  std::string summaryFolder;
  std::string earlierRunPath; ///< See prediction/earlier_run.h.
  /// `pagehint run` gives the runtime to every process, though the user has not asked for that.
  bool isPreloadedUnasked = false;
  std::string peerTablePath; ///< Empty for the usual one.
  std::optional<size_t> processes;
  Tuning tuning;
  Launch launch;
  os::OriginalStandardError standardError;

  bool reportsCosts() const {
    return !statisticsPath.empty() || !summaryFolder.empty() || !tracePath.empty();
  }
  /// How many are expected to share the limit, this one included.
  size_t expectedProcesses() const { return processes.value_or(launch.ranksOnNode); }
};

/// An empty variable counts as unset.
Result<Options> parseOptions(const Environment &environment);

/// The error completes a sentence that starts with the value.
std::optional<Error> checkVariable(std::string_view name, std::string_view value);

/// All that parseOptions asks for.
std::vector<const char *> variableNames();

/// A variable that users set, as the help, the manual page and docs/settings.md all describe it.
struct VariableDescription {
  std::string_view name;
  std::string_view meaning;
  std::vector<std::string_view> choices; ///< Empty if the value is no word from a list.
  std::string_view byDefault;
  std::string_view page; ///< Where the docs say more, as a link from docs/settings.md.

  /// The choices and the default in one line, with `quote` around each word that is typed.
  std::string values(std::string_view quote = "") const;
};

std::vector<VariableDescription> describeVariables();

/// The descriptions, laid out for a terminal.
std::string optionsHelp();

const char *nameOf(Mode mode);

inline constexpr const char *MemoryLimitVariable = "PAGEHINT_MEMORY_LIMIT";
inline constexpr const char *MemoryMinimumVariable = "PAGEHINT_MEMORY_MINIMUM";
inline constexpr const char *ScratchFolderVariable = "PAGEHINT_SCRATCH_DIR";
inline constexpr const char *PolicyVariable = "PAGEHINT_POLICY";
inline constexpr const char *TraceVariable = "PAGEHINT_TRACE";
inline constexpr const char *RegistryVariable = "PAGEHINT_REGISTRY";
inline constexpr const char *NodeProfileVariable = "PAGEHINT_NODE_PROFILE";
inline constexpr const char *ProcessesVariable = "PAGEHINT_PROCESSES";
inline constexpr const char *PeerTableVariable = "PAGEHINT_BOARD";
inline constexpr const char *EarlierRunVariable = "PAGEHINT_RUN_EARLIER_USES";
inline constexpr const char *UnaskedPreloadVariable = "PAGEHINT_RUN_PRELOADS";
inline constexpr const char *SummaryFolderVariable = "PAGEHINT_RUN_SUMMARY_DIR";

} // namespace pagehint
