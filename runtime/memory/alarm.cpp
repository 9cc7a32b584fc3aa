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

/// Null once there is none. A process that copies nothing is never to blame.
std::optional<size_t> Alarm::roomForCopies(const Task &task, const Budget &budget,
                                           const Sample &sample) {
  if (task.relatives == 0) {
    leastCopiedBytes_ = PTRDIFF_MAX;
    return SIZE_MAX;
  }
  leastCopiedBytes_ = std::min(leastCopiedBytes_, sample.copiedBytes());
  // The kernel's counts show the copies, and what peers merely claim is beside the point.
  const size_t capacity = std::max(budget.undividedBytes, budget.capacityBytes);
  const FillRate all{std::min((task.relatives + 1) * sample.rate.threads, sample.processors)};
  const size_t margin = std::max(tuning.overcommitMargin.of(capacity), all.copiedInReaction());
  const size_t room = saturatingSub(capacity, margin + sample.residentBytes);
  const bool isToBlame =
      static_cast<size_t>(sample.copiedBytes() - leastCopiedBytes_) > tuning.faultsBeforeExec &&
      sample.residentBytes > tuning.noticeableGrowth.of(capacity);
  return room == 0 && isToBlame ? std::nullopt : std::optional(room);
}

Alarm::Verdict Alarm::judge(const Task &task, const Budget &budget, const Sample &sample) {
  // Memory that is touched here and there needs as much again for its page tables.
  const size_t resident = sample.residentBytes + (task.isPaging ? 0 : sample.pageTableBytes);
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
  const std::optional<size_t> copyable = roomForCopies(task, budget, sample);
  if (!copyable)
    return {Event::Copies};
  leastPageTableBytes_ = std::min(leastPageTableBytes_, sample.pageTableBytes);
  if (task.isPaging &&
      sample.pageTableBytes > leastPageTableBytes_ + tuning.mostPageTables.of(capacity))
    return {Event::PageTables};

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

  const size_t safeBytes = std::min(
      saturatingSub(std::max(alarmBytes, tuning.ordinaryWhilePaging.of(capacity)), resident),
      *copyable);
  // The program may start a thread on every processor meanwhile.
  const FillRate fastest{
      std::max(sample.rate.threads, task.isAtRisk() || task.relatives > 0 ? sample.processors : 1),
      sample.rate.hasHugePages};
  const size_t milliseconds = std::clamp<size_t>(safeBytes / fastest.bytesPerMillisecond(), 1, 100);
  return {std::nullopt, alarmBytes - resident, std::chrono::milliseconds(milliseconds)};
}

void Alarm::handled(Event event, const Sample &sample) {
  if (event == Event::Copies)
    leastCopiedBytes_ = sample.copiedBytes();
  if (event == Event::PageTables)
    leastPageTableBytes_ = sample.pageTableBytes;
  if (event != Event::Growth)
    return;
  leastAfterEvent_ = sample.residentBytes;
  leastWhileCopying_ = SIZE_MAX;
  leastAddressBytes_ = sample.addressBytes;
}

} // namespace pagehint
