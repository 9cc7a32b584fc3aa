#include "model/thrashing.h"

namespace pagehint {
namespace {

/// A sweep that is foreseen may also wait nearly all the time, on a slow disk. It is not thrashing,
/// since it uses all that it reads.
bool thrashes(const ThrashingWatch::Usage &before, const ThrashingWatch::Usage &after) {
  const Duration computing = after.computing - before.computing;
  const Duration paging = after.paging - before.paging;
  return 2 * paging > after.time - before.time &&
         computing < Duration(tuning.thrashingShare.of((computing + paging).count())) &&
         after.readBytes - before.readBytes > 2 * (after.foreseenBytes - before.foreseenBytes);
}

} // namespace

void ThrashingWatch::review(const Usage &usage, const Costs &costs, size_t budgetBytes) {
  const Usage before = std::exchange(last_, usage);
  const Duration interval = usage.time - before.time;
  if (before.time == Time() || !thrashes(before, usage)) {
    heat_ -= std::min(heat_, interval);
    if (heat_ == 0s)
      restart(costs);
    return;
  }
  length_ += interval;
  heat_ = std::min(heat_ + interval, tuning.thrashingPatience / 2);
  if (length_ < tuning.thrashingPatience || used_.totalSize() <= budgetBytes)
    return;
  const auto dearest = std::ranges::max_element(costs.arrays, {}, [&](const auto &array) {
    return array.second.fetchedBytes() - fetchedBefore_[array.first];
  });
  current_ = {length_, used_.totalSize() - budgetBytes,
              dearest != costs.arrays.end() ? dearest->first : ""};
}

void ThrashingWatch::restart(const Costs &costs) {
  if (current_ && (!longest_ || current_->length > longest_->length))
    longest_ = {current_->length, current_->missingBytes, current_->array, true};
  current_.reset();
  length_ = {};
  used_ = {};
  for (const auto &[name, array] : costs.arrays)
    fetchedBefore_[name] = array.fetchedBytes();
}

} // namespace pagehint
