#pragma once

#include "model/model.h"
#include "trace/writer.h"

#include <map>

namespace pagehint {

/// Writes a live process's trace. It keeps descriptors, so it is only for a thread whose
/// descriptors the program cannot close.
class Recorder {
public:
  /// Takes `path` if that is empty or absent, and otherwise adds the process id to it.
  static Result<Recorder> start(const std::string &path, BlockSize blockSize, Time now);

  /// Empties the model's journal.
  void record(Model &model, Time now);
  /// Also adds what the process has used so far, from which `pagehint tune` predicts, and writes it
  /// all. After an error, or the last flush, the recorder is of no more use.
  std::optional<Error> flush(Model &model, size_t limitBytes, bool isLast, Time now);

private:
  Recorder(std::string path, os::Descriptor file, Time now);

  uint64_t microsecondsAt(Time now);
  uint64_t siteOf(uintptr_t tag, uint64_t microseconds);

  std::string path_;
  TraceWriter writer_;
  Time started_;
  Time latest_;
  Time nextResidency_;
  std::map<uintptr_t, uint64_t> sites_;
  os::Descriptor memory_;
};

} // namespace pagehint
