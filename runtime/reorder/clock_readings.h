// A clock that is read while nests wait leaves their time out. That is tolerable for the phases of
// a step, but the time around a whole loop must stay true. One timer function often serves both.
//
// So readings are told apart by the calls that led to them. One is inside the time loop if it has
// been made before, and no nest has come round twice since.
#pragma once

#include <cstdint>
#include <map>
#include <utility>

namespace pagehint {

class ClockReadings {
public:
  /// Each takes a number that stands for the calls which led there.
  void noteNest(uint64_t place) { repeatedSince_ = std::max(repeatedSince_, visit(place)); }
  bool isWithinStep(uint64_t place) { return visit(place) > repeatedSince_; }

private:
  /// Returns when the place was last visited, or 0.
  uint64_t visit(uint64_t place) {
    constexpr size_t MostPlaces = 1024;
    if (visits_.size() >= MostPlaces)
      visits_.clear();
    return std::exchange(visits_[place], ++now_);
  }

  std::map<uint64_t, uint64_t> visits_;
  uint64_t now_ = 0;
  /// The latest visit to a nest that has been visited again.
  uint64_t repeatedSince_ = 0;
};

} // namespace pagehint
