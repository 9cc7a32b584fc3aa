#pragma once

#include "memory/pager_link.h"

namespace pagehint {

/// Moving memory loses any store that is made between the copy of a page and its remapping. This
/// is the proof that no thread can make one, and the Mover does nothing without it.
class Exclusive : boost::noncopyable {
public:
  /// For memory that no other thread may use, because the program has yet to get it or has handed
  /// it over.
  static Exclusive ofOwn(AddressRange range) { return {range, Basis::Ownership}; }

  bool covers(AddressRange range) const { return range_.contains(range); }
  bool hasStoppedThreads() const { return basis_ == Basis::Stop; }
  /// Stopping threads does not stop a device, which may be writing to any page that was written.
  bool mayRaceWithDevice() const;
  /// Whether a new mapping of the range could behave as the present one does.
  bool mayReplace(AddressRange range) const;

private:
  friend class WorldStop;
  enum class Basis : uint8_t { Ownership, IdleThreads, Stop };

  Exclusive(AddressRange range, Basis basis) : range_(range), basis_(basis) {}

  AddressRange range_;
  Basis basis_;
  // Neither can change while this lives, and both are dear to find out.
  mutable std::optional<bool> hasDevice_;
  mutable std::optional<std::vector<AddressRange>> irreplaceable_;
};

/// Runs work while no other thread can store. It is not thread-safe.
class WorldStop {
public:
  using Work = std::function<void(const Exclusive &)>;

  WorldStop(PagerLink &link, Counters &counters) : link_(link), counters_(counters) {}

  /// Until this is called no thread is ever stopped.
  void allow() { isPossible_.reset(); }
  /// The first call tries it.
  bool isPossible();

  /// Runs `work` on another stack, with all other threads stopped. Returns false if they cannot be.
  /// `work` may allocate, but must call neither malloc nor anything that takes the pager's lock.
  [[nodiscard]] bool run(const Work &work);
  /// The same, but threads that cannot be stopped may instead be asleep until this one wakes them.
  [[nodiscard]] bool runOrAwaitIdle(const Work &work);

private:
  PagerLink &link_;
  Counters &counters_;
  std::optional<bool> isPossible_ = false;
};

} // namespace pagehint
