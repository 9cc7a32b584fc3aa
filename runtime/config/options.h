#pragma once

#include "support/byte_size.h"
#include "support/mode.h"
#include "support/result.h"

#include <functional>
#include <optional>
#include <string>

namespace pagehint {

/// How helper threads hand requests to the kernel.
enum class IoMethod : uint8_t { Auto, Uring, Threads };

/// Whether /dev/pagehint is used where there is one.
enum class Backend : uint8_t { Auto, Stock };

struct Options {
  std::optional<MemoryLimit> memoryLimit;
  std::string scratchFolder = "/var/tmp";
  Mode mode = Mode::Buffered;
  Discarding discarding = Discarding::On;
  IoMethod ioMethod = IoMethod::Auto;
  Backend backend = Backend::Auto;
  std::string statisticsPath;
  /// Where `pagehint run` collects a copy of each process's statistics.
  std::string summaryFolder;
};

/// Returns a variable's value, or null.
using Environment = std::function<const char *(const char *)>;

/// An empty variable counts as unset.
Result<Options> parseOptions(const Environment &environment);

/// One line for each variable that users set.
std::string optionsHelp();

const char *nameOf(Mode mode);

inline constexpr const char *MemoryLimitVariable = "PAGEHINT_MEMORY_LIMIT";
inline constexpr const char *SummaryFolderVariable = "PAGEHINT_RUN_SUMMARY_DIR";

} // namespace pagehint
