#pragma once

#include "replay/trace_source.h"

#include <map>

namespace pagehint {

/// Where a trace's references and traffic fall, in time and in the program. Its size does not grow
/// with the trace's length.
struct Profile {
  static constexpr size_t Columns = 240;
  static constexpr size_t MostRows = 120;

  struct Traffic {
    std::string name;
    uint64_t bytes = 0; ///< A region's size.
    uint64_t references = 0;
    uint64_t hints = 0;
    uint64_t faultedBytes = 0;
    uint64_t fetchedBytes = 0;
    uint64_t evictedBytes = 0;
  };

  struct Switch {
    double position;
    std::string policy;
  };

  std::string program;
  bool isRecorded = false;
  bool recordsLimit = false; ///< Without one it cannot be simulated.
  size_t pageBytes = 0;
  size_t recordedFrames = 0;
  uint64_t references = 0;
  uint64_t distinctPages = 0;
  /// In seconds, or for a trace with no clock in references.
  double length = 0;

  /// References by row and column. The pages that are used fill the rows in their order.
  std::vector<std::vector<uint64_t>> heat;
  // By column.
  std::vector<double> faultedBytes = std::vector<double>(Columns);
  std::vector<double> fetchedBytes = std::vector<double>(Columns);
  std::vector<double> residentBytes = std::vector<double>(Columns);
  std::vector<double> budgetBytes = std::vector<double>(Columns);

  std::vector<Traffic> regions;
  std::map<std::string, Traffic> sites;
  std::vector<Switch> switches;
  std::vector<std::string> remarks;
};

using OpenTrace = std::function<std::unique_ptr<TraceSource>()>;

/// Reads the trace twice.
Profile profileOf(const OpenTrace &open);

/// Fills in the faults and residency of a trace that recorded none, as LRU would have had them.
void simulateTimeline(const OpenTrace &open, size_t frames, Profile &profile);

} // namespace pagehint
