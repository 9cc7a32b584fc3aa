// What the runtime can know of a range of addresses.
#pragma once

#include "memory/scratch_space.h"
#include "policies/policy.h"

#include <variant>

namespace pagehint {

/// What a range of memory holds, where that changes how it is paged.
enum class Contents : uint8_t {
  Data,
  /// It is reused with no call that would take away a mark, so it is never discarded.
  Stack,
  /// The same. The C library also writes to it in a child, before any fork handler can run.
  LibcHeap,
};

/// Where the contents of a range are.
namespace home {

struct Unknown {
  bool operator==(const Unknown &) const = default;
};

/// An anonymous mapping that has never been writable.
struct Reserved {
  bool operator==(const Reserved &) const = default;
};

/// Anonymous data that was mapped before the runtime knew whether it may use scratch.
struct Early {
  bool operator==(const Early &) const = default;
};

/// A large range of ordinary memory, touched or not.
struct Ordinary {
  Contents contents = Contents::Data;
  bool isMovable = true;

  bool operator==(const Ordinary &) const = default;
};

struct Scratch {
  ScratchSpace::Reservation reservation;
  Contents contents = Contents::Data;
  /// It is mapped privately since a fork, so what is written there is ordinary memory.
  bool isCopyOnWrite = false;
  /// Where the range began when it was recorded, which tells it from an array beside it.
  uintptr_t start = 0;

  bool operator==(const Scratch &) const = default;
};

/// A file on a disk, or swap. It is paged where it is.
struct InPlace {
  Region region;

  bool operator==(const InPlace &) const = default;
};

/// A shared mapping of a file that is itself in memory.
struct SharedMemory {
  bool operator==(const SharedMemory &) const = default;
};

} // namespace home

using Home = std::variant<home::Unknown, home::Reserved, home::Early, home::Ordinary, home::Scratch,
                          home::InPlace, home::SharedMemory>;

/// All but the home outlasts a move of the memory, and ends when that is unmapped.
struct Record {
  Home home;

  /// It has a use that only ordinary memory serves.
  bool isKept = false;
  /// It was mapped with MAP_NORESERVE, and so is ordinary memory if scratch has no room.
  bool lacksReservation = false;
  /// For a writable private mapping of a file: how far away a second one lies, which is never
  /// written.
  std::optional<uintptr_t> original;

  // Advice for the pager.
  std::shared_ptr<const PolicyMaker> policy;
  bool isRandom = false;
  std::string name;

  bool operator==(const Record &) const = default;
};

} // namespace pagehint
