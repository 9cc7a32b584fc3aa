#pragma once

#include "memory/record.h"
#include "support/errno_guard.h"

namespace pagehint {

/// The one table of all that the runtime knows about addresses. It keeps three rules:
///
/// - A range has one home at a time.
/// - Disk space is given back when, and only when, its range leaves it.
/// - The pager has let go of a range before its mapping changes, and hears of each change after it.
///
/// It is not thread-safe.
class RangeTable {
public:
  template <typename T>
  using Run = typename RangeMap<T>::Entry;

  enum class Advice : uint8_t { Policy, Order, Name };

  class Observer {
  public:
    virtual ~Observer() = default;
    /// No request may touch the range afterwards.
    virtual void withdraw(AddressRange range) = 0;
    /// What is paged in the range is new, or was withdrawn.
    virtual void publish(AddressRange range) = 0;
    virtual void advise(AddressRange range, Advice advice) = 0;
  };

  struct Totals {
    size_t ordinary = 0;
    size_t scratch = 0;
    size_t copyOnWrite = 0; ///< A part of the scratch.
    size_t swap = 0;
    size_t files = 0;
    size_t sharedMemory = 0;

    size_t paged() const { return scratch + swap + files; }
  };

  explicit RangeTable(Observer &observer) : observer_(observer) {}

  const Totals &totals() const { return totals_; }

  /// The parts of a range that have a kind of home, each as long as its home stays the same.
  template <typename Kind>
  std::vector<Run<Kind>> all(AddressRange range = AllAddresses) const {
    return runsOf<Kind>(range,
                        [](const Record &record) { return std::get_if<Kind>(&record.home); });
  }

  /// The same for the parts in which another field is set.
  template <typename T>
  std::vector<Run<T>> all(T Record::*field, AddressRange range) const {
    return runsOf<T>(range, [&](const Record &record) {
      return record.*field != T() ? &(record.*field) : nullptr;
    });
  }

  template <typename Kind>
  size_t bytesWithin(AddressRange range) const {
    return bytesWhere(
        range, [](const Record &record) { return std::holds_alternative<Kind>(record.home); });
  }

  template <typename T>
  size_t bytesWithin(T Record::*field, AddressRange range) const {
    return bytesWhere(range, [&](const Record &record) { return record.*field != T(); });
  }

  template <typename Kind>
  bool has(AddressRange range) const {
    return bytesWithin<Kind>(range) > 0;
  }

  template <typename T>
  bool has(T Record::*field, AddressRange range) const {
    return bytesWithin(field, range) > 0;
  }

  /// The whole of the first run that reaches into a range.
  template <typename Kind>
  std::optional<Run<Kind>> find(AddressRange range) const {
    std::vector<Run<Kind>> runs = all<Kind>(range);
    if (runs.empty())
      return std::nullopt;
    return Run<Kind>{extentOfHomeAt(runs.front().range.begin), std::move(runs.front().value)};
  }

  Record at(uintptr_t address) const;
  bool isAnyPaged(AddressRange range) const;
  bool hasCopyOnWrite(AddressRange range) const;

  /// For when the range's mappings have changed, or were found to have.
  void setHome(AddressRange range, Home home);

  /// Takes away one kind of home.
  template <typename Kind>
  void clear(AddressRange range) {
    for (const Run<Kind> &run : all<Kind>(range))
      setHome(run.range, home::Unknown());
  }

  void keep(AddressRange range);
  void waiveReservation(AddressRange range);
  void setOriginal(AddressRange range, uintptr_t distance);
  void assignPolicy(AddressRange range, const PolicyMaker &maker);
  void expectRandomAccess(AddressRange range, bool isRandom);
  void nameArray(AddressRange range, const std::string &callers);
  void forgetAdvice(AddressRange range);

  /// Drops all records of a range whose mappings are gone.
  void forget(AddressRange range);

  /// Runs `call`, which unmaps or replaces the range if it returns true.
  template <typename Call>
  bool replace(AddressRange range, Call call) {
    return whileWithdrawn(range, call, [&] { forget(range); });
  }

  /// The same, for a call that gives the range another home and leaves the rest true.
  template <typename Call>
  bool rehome(AddressRange range, const Home &home, Call call) {
    return whileWithdrawn(range, call, [&] { setHome(range, home); });
  }

  /// Runs `call`, which moves the range's mappings and returns where to, or fails. What was there
  /// must have been forgotten.
  template <typename Call>
  std::optional<uintptr_t> move(AddressRange range, Call call) {
    std::optional<uintptr_t> target;
    whileWithdrawn(
        range, [&] { return (target = call()).has_value(); },
        [&] { moved(range, *target - range.begin); });
    return target;
  }

private:
  template <typename T, typename Select>
  std::vector<Run<T>> runsOf(AddressRange range, Select select) const {
    std::vector<Run<T>> runs;
    records_.forEach(range, [&](AddressRange part, const Record &record) {
      const T *value = select(record);
      if (value == nullptr)
        return;
      if (!runs.empty() && runs.back().range.end == part.begin && runs.back().value == *value)
        runs.back().range.end = part.end;
      else
        runs.push_back({part, *value});
    });
    return runs;
  }

  template <typename Predicate>
  size_t bytesWhere(AddressRange range, Predicate holds) const {
    size_t bytes = 0;
    records_.forEach(range, [&](AddressRange part, const Record &record) {
      bytes += holds(record) ? part.size() : 0;
    });
    return bytes;
  }

  template <typename Call, typename OnSuccess>
  bool whileWithdrawn(AddressRange range, Call call, OnSuccess onSuccess) {
    const bool isPaged = isAnyPaged(range);
    if (isPaged)
      observer_.withdraw(range);
    const bool succeeded = call();
    const ErrnoGuard errnoGuard;
    if (succeeded)
      onSuccess();
    else if (isPaged)
      observer_.publish(range);
    return succeeded;
  }

  AddressRange extentOfHomeAt(uintptr_t address) const;
  template <typename T>
  bool set(AddressRange range, T Record::*field, const T &value);
  std::vector<Run<Record>> extract(AddressRange range);
  void insert(AddressRange range, Record record);
  void count(const Home &home, size_t bytes);
  void adviseOf(const Record &record, AddressRange range);
  void moved(AddressRange range, uintptr_t distance);

  Observer &observer_;
  RangeMap<Record> records_;
  Totals totals_;
};

} // namespace pagehint
