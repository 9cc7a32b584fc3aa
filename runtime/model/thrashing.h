#pragma once

#include "model/costs.h"
#include "model/tuning.h"

#include <optional>

namespace pagehint {

/// A stretch of time in which a process did little but page.
struct Thrashing {
  Duration length{};
  /// How much more memory would have held all the data that it used meanwhile.
  size_t missingBytes = 0;
  /// The array that was read most, by its name in Costs.
  std::string array;
  bool isOver = false;
};

/// Tells thrashing from paging that works. It decides nothing, and reads no clock.
class ThrashingWatch {
public:
  /// Totals for all the process's threads.
  struct Usage {
    Time time;
    Duration computing{}; ///< In the program's own code.
    Duration paging{};    ///< In the kernel, or waiting for the disk.
    uint64_t readBytes = 0;
    uint64_t foreseenBytes = 0; ///< Fetched for a hint or a prediction.
  };

  /// The block is in memory, or is being read.
  void noteUse(AddressRange block) { used_.join(block, true); }
  void forget(AddressRange range) { used_.erase(range); }

  bool isDue(Time now) const { return now - last_.time >= tuning.thrashingInterval; }
  /// Judges the time since the last review.
  void review(const Usage &usage, const Costs &costs, size_t budgetBytes);

  /// The stretch that is going on, or else the longest, if it has lasted long enough to matter.
  const std::optional<Thrashing> &found() const { return current_ ? current_ : longest_; }

private:
  void restart(const Costs &costs);

  Usage last_;
  Duration length_{};
  /// It rises while the process thrashes and falls while it does not, so a pause ends no stretch.
  Duration heat_{};
  RangeMap<bool> used_;
  std::map<std::string, uint64_t> fetchedBefore_;
  std::optional<Thrashing> current_;
  std::optional<Thrashing> longest_;
};

} // namespace pagehint
