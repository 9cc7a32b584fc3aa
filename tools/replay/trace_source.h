#pragma once

#include "model/event.h"
#include "policies/policy.h"
#include "replay/input.h"
#include "support/units.h"

namespace pagehint {

struct PageUse {
  Page page;
  uint64_t microseconds; ///< 0 in a trace that has no clock.
  bool write;
};

/// How to read plain text and CSV.
struct TextFormat {
  size_t pageBytes = PageBytes;
  std::string column; ///< A heading, or a number from 1. Empty to go by the headings.
};

/// The references of a trace in any format, in order. Failures are thrown.
class TraceSource {
public:
  /// Tells the format from the first bytes.
  static std::unique_ptr<TraceSource> open(Input input, const TextFormat &format);
  virtual ~TraceSource() = default;

  /// Replaces `uses` with the next few. Returns false at the end.
  virtual bool read(std::vector<PageUse> &uses) = 0;

  virtual bool isRecorded() const = 0;
  virtual size_t pageBytes() const = 0;
  /// The pages that the program had room for, at most, in what has been read. 0 if not known.
  virtual size_t recordedFrames() const { return 0; }
  /// Fills in where the page lies.
  virtual void locate(Arrival &arrival) = 0;

  /// Sees every event of a recorded trace, as it is read.
  std::function<void(const TraceEvent &)> observer = [](const TraceEvent &) {};
  /// What the user should know, such as that the trace was cut short.
  std::vector<std::string> remarks;
  bool wasCutShort = false; ///< Known once all has been read.

protected:
  static constexpr size_t BatchSize = 4096;
};

std::unique_ptr<TraceSource> openRecordedTrace(Input input);
std::unique_ptr<TraceSource> openTextTrace(Input input, const TextFormat &format);

} // namespace pagehint
