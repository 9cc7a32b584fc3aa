#include "memory/alarm.h"

namespace pagehint {

size_t Alarm::level(const Task &task, const Budget &budget, FillRate rate) const {
  const size_t capacity = budget.capacityBytes;
  size_t bytes =
      task.isPaging ? tuning.alarmWhilePaging.of(capacity) : overcommitThreshold(budget, rate);
  if (!task.isOvercommitted)
    bytes = task.isPaging || !task.seesAllocations
                ? std::max(bytes, tuning.ordinaryWhilePaging.of(capacity))
                : capacity;
  bytes = std::max(
      bytes, leastAfterEvent_ +
                 (leastAfterEvent_ > 0 ? std::max(tuning.noticeableGrowth.of(capacity), MiB) : 0));
  if (task.hasCopyOnWrite)
    bytes =
        std::min(bytes, leastWhileCopying_ + std::max(tuning.copiedOnWrite.of(capacity), 4 * MiB));
  return bytes;
}

Alarm::Verdict Alarm::judge(const Task &task, const Budget &budget, const Sample &sample) {
  const size_t resident = sample.residentBytes;
  const size_t capacity = budget.capacityBytes;
  leastAfterEvent_ = std::min(leastAfterEvent_, resident);
  leastWhileCopying_ = task.hasCopyOnWrite ? std::min(leastWhileCopying_, resident) : SIZE_MAX;
  leastAddressBytes_ = std::min(leastAddressBytes_, sample.addressBytes);

  const size_t alarmBytes = level(task, budget, sample.rate);
  // An allocation that is not seen still shows as addresses, before much of it is touched.
  const bool hasAllocated = !task.seesAllocations && task.isPaging &&
                            sample.addressBytes > leastAddressBytes_ + capacity / 8;
  if (resident > alarmBytes || hasAllocated)
    return {Event::Growth};

  const size_t untouched = task.isPaging ? saturatingSub(task.allocatedBytes, resident) : 0;
  unmovedUntouchedBytes_ = std::min(unmovedUntouchedBytes_, untouched);
  if (untouched <= unmovedUntouchedBytes_ + tuning.noticeableGrowth.of(capacity)) {
    untouchedSince_.reset();
  } else if (!untouchedSince_) {
    untouchedSince_ = sample.time;
  } else if (sample.time - *untouchedSince_ > 1s) {
    unmovedUntouchedBytes_ = untouched;
    return {Event::Untouched};
  }

  const size_t safeBytes =
      saturatingSub(std::max(alarmBytes, tuning.ordinaryWhilePaging.of(capacity)), resident);
  const size_t milliseconds =
      std::clamp<size_t>(safeBytes / sample.rate.bytesPerMillisecond(), 1, 100);
  return {std::nullopt, alarmBytes - resident, std::chrono::milliseconds(milliseconds)};
}

void Alarm::handled(const Sample &sample) {
  leastAfterEvent_ = sample.residentBytes;
  leastWhileCopying_ = SIZE_MAX;
  leastAddressBytes_ = sample.addressBytes;
}

} // namespace pagehint
