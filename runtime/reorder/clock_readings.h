// A clock that is read while nests wait leaves their time out. That is tolerable for the phases of
// a step, but the time around a whole loop must stay true. One timer function often serves both.
//
// So readings are told apart by the calls that led to them. One is inside the time loop if it has
// been made before, and no nest has come round twice since. A nest that goes on to other data, such
// as the next component, has not come round.
#pragma once

#include "reorder/nest_shape.h"

#include <map>
#include <utility>

namespace pagehint {

class ClockReadings {
public:
  /// Each takes a number that stands for the calls which led there.
  void noteNest(uint64_t place, const NestShape &shape) {
    forgetIfFull();
    const auto [first, end] = nests_.equal_range(place);
    for (auto visit = first; visit != end;)
      if (touches(shape, visit->second.data)) {
        repeatedSince_ = std::max(repeatedSince_, visit->second.time);
        visit = nests_.erase(visit);
      } else {
        ++visit;
      }
    nests_.emplace(place, Visit{mainDataOf(shape), ++now_});
  }

  bool isWithinStep(uint64_t place) {
    forgetIfFull();
    return std::exchange(readings_[place], ++now_) > repeatedSince_;
  }

private:
  struct Visit {
    AddressRange data;
    uint64_t time;
  };

  static bool touches(const NestShape &shape, AddressRange range) {
    return std::ranges::any_of(shape.accesses, [&](const NestShape::Access &access) {
      return shape.hullOf(access).overlaps(range);
    });
  }

  /// The most that it writes, or else reads.
  static AddressRange mainDataOf(const NestShape &shape) {
    const auto main = std::ranges::max_element(shape.accesses, {}, [&](const auto &access) {
      return std::pair(access.writes && shape.sweeps(access), shape.hullOf(access).size());
    });
    return main != shape.accesses.end() ? shape.hullOf(*main) : AddressRange{};
  }

  void forgetIfFull() {
    constexpr size_t MostVisits = 1024;
    if (nests_.size() + readings_.size() < MostVisits)
      return;
    nests_.clear();
    readings_.clear();
  }

  std::multimap<uint64_t, Visit> nests_;
  std::map<uint64_t, uint64_t> readings_;
  uint64_t now_ = 0;
  /// The latest visit to a nest that has been visited again.
  uint64_t repeatedSince_ = 0;
};

} // namespace pagehint
