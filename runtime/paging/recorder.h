#pragma once

#include "support/blocks.h"
#include "trace/writer.h"

#include <map>

namespace pagehint {

/// Writes a live process's trace. It keeps descriptors, so it is only for a thread whose
/// descriptors the program cannot close.
class Recorder {
public:
  /// Takes `path` if that is empty or absent, and otherwise adds the process id to it.
  static Result<Recorder> start(const std::string &path, BlockSize blockSize, Time now);

  /// Empties the journal.
  void record(Journal &journal, size_t residentBytes, size_t budgetBytes, Time now);
  /// Adds what the process has used so far, from which `pagehint tune` predicts.
  void recordUsage(size_t limitBytes, Time now);

  // After an error, or after finish(), the recorder is of no more use.
  std::optional<Error> flush() { return explained(writer_.flush()); }
  std::optional<Error> finish(Time now) { return explained(writer_.finish(microsecondsAt(now))); }

private:
  Recorder(std::string path, os::Descriptor file, Time now);

  uint64_t microsecondsAt(Time now);
  uint64_t siteOf(uintptr_t tag, uint64_t microseconds);
  std::optional<Error> explained(const std::optional<Error> &error) const;

  std::string path_;
  TraceWriter writer_;
  Time started_;
  Time latest_;
  Time nextResidency_;
  std::map<uintptr_t, uint64_t> sites_;
  os::Descriptor memory_;
};

} // namespace pagehint
