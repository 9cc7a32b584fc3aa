#pragma once

#include "replay/shared_memory.h"

namespace CLI { // NOLINT(readability-identifier-naming)
class App;
} // namespace CLI

namespace pagehint {

/// The arguments that name traces and say how to read them.
struct TraceArguments {
  std::vector<std::string> paths;
  std::string pageSize = "4K";
  std::string column;

  void addTo(CLI::App &command);
  std::unique_ptr<TraceSource> open(const std::string &path) const;
  SharedMemory open() const;
  /// Throws unless each trace can be read again, which `need` calls for.
  void requireFiles(std::string_view need) const;
};

/// Prints what the user should know of traces that have been read.
void printRemarks(const SharedMemory &traces);

// The values of --frames and --memory, in frames. A bad one is thrown.
size_t framesArgument(std::string_view text);
size_t framesInMemory(const std::string &size, size_t pageBytes);

} // namespace pagehint
