#pragma once

#include "os/files.h"
#include "trace/format.h"

#include <memory>

struct ZSTD_CCtx_s; // NOLINT(readability-identifier-naming)

namespace pagehint {

/// Compresses events into a file. All that has been flushed can be read if the process dies.
class TraceWriter {
public:
  explicit TraceWriter(os::Descriptor file);

  void add(const TraceEvent &event) { encoder_.encode(event, unflushed_); }

  // The errors hold only the system's words.
  std::optional<Error> flush() { return write(false); }
  /// Marks the trace as complete. Nothing may follow.
  std::optional<Error> finish(uint64_t microseconds);

private:
  std::optional<Error> write(bool isLast);

  os::Descriptor file_;
  std::unique_ptr<ZSTD_CCtx_s, size_t (*)(ZSTD_CCtx_s *)> compressor_;
  TraceEncoder encoder_;
  std::string unflushed_;
};

} // namespace pagehint
