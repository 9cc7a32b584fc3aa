#include "memory/range_table.h"

#include "os/virtual_memory.h"

namespace pagehint {
namespace {

bool isPaged(const Home &home) {
  return std::holds_alternative<home::Scratch>(home) || std::holds_alternative<home::InPlace>(home);
}

void releaseSpace(AddressRange range, const Home &old, const Home &next) {
  const auto *left = std::get_if<home::Scratch>(&old);
  const auto *entered = std::get_if<home::Scratch>(&next);
  if (left != nullptr && (entered == nullptr || entered->reservation != left->reservation))
    left->reservation.release(range);
}

} // namespace

Record RangeTable::at(uintptr_t address) const {
  const auto *entry = records_.find({address, address + 1});
  return entry != nullptr ? entry->value : Record();
}

bool RangeTable::isAnyPaged(AddressRange range) const {
  return bytesWhere(range, [](const Record &record) { return isPaged(record.home); }) > 0;
}

bool RangeTable::hasCopyOnWrite(AddressRange range) const {
  return totals_.copyOnWrite > 0 &&
         std::ranges::any_of(all<home::Scratch>(range),
                             [](const auto &run) { return run.value.isCopyOnWrite; });
}

AddressRange RangeTable::extentOfHomeAt(uintptr_t address) const {
  const auto &[first, record] = *records_.find({address, address + 1});
  AddressRange extent = first;
  for (const bool upwards : {false, true})
    for (;;) {
      const uintptr_t next = upwards ? extent.end : extent.begin - 1;
      const auto *entry = records_.find({next, next + 1});
      if (entry == nullptr || entry->value.home != record.home)
        break;
      extent = extent.hullWith(entry->range);
    }
  return extent;
}

void RangeTable::setHome(AddressRange range, Home home) {
  if (auto *scratch = std::get_if<home::Scratch>(&home))
    scratch->start = range.begin;
  if (isAnyPaged(range))
    observer_.withdraw(range);
  for (const auto &[part, old] : all(&Record::home, range))
    releaseSpace(part, old, home);
  set(range, &Record::home, home);
  if (isPaged(home) && !range.empty())
    observer_.publish(range);
}

void RangeTable::keep(AddressRange range) { set(range, &Record::isKept, true); }

void RangeTable::waiveReservation(AddressRange range) {
  set(range, &Record::lacksReservation, true);
}

void RangeTable::setOriginal(AddressRange range, uintptr_t distance) {
  set(range, &Record::original, std::optional(distance));
}

void RangeTable::assignPolicy(AddressRange range, const PolicyMaker &maker) {
  if (set(range, &Record::policy,
          maker.make ? std::make_shared<const PolicyMaker>(maker) : nullptr))
    observer_.advise(range, Advice::Policy);
}

void RangeTable::expectRandomAccess(AddressRange range, bool isRandom) {
  if (set(range, &Record::isRandom, isRandom))
    observer_.advise(range, Advice::Order);
}

void RangeTable::nameArray(AddressRange range, const std::string &callers) {
  if (set(range, &Record::name, callers))
    observer_.advise(range, Advice::Name);
}

void RangeTable::forgetAdvice(AddressRange range) {
  assignPolicy(range, {});
  expectRandomAccess(range, false);
  nameArray(range, "");
}

void RangeTable::forget(AddressRange range) {
  if (isAnyPaged(range))
    observer_.withdraw(range);
  // From the top down, each part may be the last of the file, which is cheaper to give back.
  const std::vector<Run<Record>> parts = extract(range);
  for (const auto &[part, record] : parts | std::views::reverse) {
    releaseSpace(part, record.home, {});
    if (record.original)
      os::unmap(part.movedBy(*record.original));
    adviseOf(record, part);
  }
}

void RangeTable::moved(AddressRange range, uintptr_t distance) {
  std::vector<Run<Record>> parts = extract(range);
  for (auto &[part, record] : parts) {
    if (auto *scratch = std::get_if<home::Scratch>(&record.home)) {
      scratch->reservation = scratch->reservation.movedBy(distance);
      scratch->start += distance;
    } else if (auto *inPlace = std::get_if<home::InPlace>(&record.home)) {
      inPlace->region.origin += distance;
    }
    if (record.original)
      *record.original -= distance;
    extract(part.movedBy(distance));
    insert(part.movedBy(distance), record);
  }
  for (const auto &[part, record] : parts)
    adviseOf(record, part);
  if (isAnyPaged(range.movedBy(distance)))
    observer_.publish(range.movedBy(distance));
}

/// Tells the pager that advice has left a range.
void RangeTable::adviseOf(const Record &record, AddressRange range) {
  if (record.policy)
    observer_.advise(range, Advice::Policy);
  if (!record.name.empty())
    observer_.advise(range, Advice::Name);
}

/// Returns false if the field had no value, and gets none.
template <typename T>
bool RangeTable::set(AddressRange range, T Record::*field, const T &value) {
  if (range.empty() || (value == T() && !has(field, range)))
    return false;
  const auto put = [&](AddressRange part, Record record) {
    record.*field = value;
    insert(part, std::move(record));
  };
  for (auto &[part, record] : extract(range)) {
    put({std::exchange(range.begin, part.end), part.begin}, {});
    put(part, std::move(record));
  }
  put(range, {});
  return true;
}

std::vector<RangeTable::Run<Record>> RangeTable::extract(AddressRange range) {
  std::vector<Run<Record>> parts = records_.extract(range);
  for (const auto &[part, record] : parts)
    count(record.home, 0 - part.size());
  return parts;
}

void RangeTable::insert(AddressRange range, Record record) {
  if (range.empty() || record == Record())
    return;
  count(record.home, range.size());
  records_.join(range, std::move(record));
}

void RangeTable::count(const Home &home, size_t bytes) {
  if (const auto *scratch = std::get_if<home::Scratch>(&home)) {
    totals_.scratch += bytes;
    totals_.copyOnWrite += scratch->isCopyOnWrite ? bytes : 0;
  } else if (const auto *inPlace = std::get_if<home::InPlace>(&home)) {
    (inPlace->region.backing == Backing::Swap ? totals_.swap : totals_.files) += bytes;
  } else if (std::holds_alternative<home::Ordinary>(home)) {
    totals_.ordinary += bytes;
  } else if (std::holds_alternative<home::SharedMemory>(home)) {
    totals_.sharedMemory += bytes;
  }
}

} // namespace pagehint
