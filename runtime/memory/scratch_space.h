#pragma once

#include "os/child_locks.h"
#include "os/scratch_file.h"
#include "support/range_map.h"

#include <memory>

namespace pagehint {

inline constexpr const char *XpmemAdvice =
    "XPMEM is in use, and would lose what other ranks write to scratch; turn it off with "
    "MPICH_SMP_SINGLE_COPY_MODE=CMA, OMPI_MCA_smsc=^xpmem or UCX_TLS=^xpmem";

/// Hands out parts of one scratch file, so that any number of allocations take one descriptor.
class ScratchSpace {
  struct Store {
    os::ScratchFile file;
    RangeMap<bool> taken;
    /// The part of that which this process has freed, and a child still maps.
    RangeMap<bool> retained;
    os::ChildLocks childLocks;
    /// Set in a child, to which its parent's file is read-only.
    bool isInherited = false;
    os::ChildLocks::Holder inheritedLocks;
    /// The disk must have this much free for more scratch than it could hold. SIZE_MAX also rules
    /// out any other scratch without reserved space.
    size_t leastFreeBytes = SIZE_MAX;
    bool isSparse = false;

    size_t unreservedBytes() const;
    std::optional<Error> provide(os::FileRange range);
    void release(os::FileRange range);
  };

public:
  /// Where a range of addresses lies on disk. It stays true of any part of that range.
  class Reservation {
  public:
    Region region() const;
    /// Maps the disk space over whatever is there.
    bool map(AddressRange part, int protection = os::ReadWrite, bool isPrivate = false) const {
      return store_->file.mapAt(part, offsetsOf(part).begin, protection, isPrivate);
    }
    /// Whether another process may be mapping the part, which must then stay as it is.
    bool isSharedWithOthers(AddressRange part) const;
    bool isOpen() const { return store_->file.isOpen(); }
    bool isInherited() const { return store_->isInherited; }
    /// Writes the memory at `source` to the space for `part`, which is a huge page at most.
    bool save(AddressRange part, uintptr_t source) const;
    /// Saves a part's own contents slowly, with next to no page cache.
    bool saveFrugally(AddressRange part) const;
    bool poison(AddressRange part) const { return store_->file.poison(offsetsOf(part)); }
    bool isInSameFileAs(const Reservation &other) const { return store_ == other.store_; }
    /// Covers the whole file.
    bool revealStores() const { return store_->file.revealStores(); }
    /// Whether the part had not been written when stores were revealed. False if that is not known.
    bool isBlank(AddressRange part) const { return store_->file.isBlank(offsetsOf(part)); }
    /// The same disk space for other addresses.
    Reservation movedBy(uintptr_t distance) const { return {store_, origin_ + distance}; }
    /// Also takes the space for addresses that adjoin this reservation's, if it is free.
    bool extend(AddressRange adjoining, bool isAbove = true) const;
    /// Gives the disk space back. The part must no longer be mapped.
    void release(AddressRange part) const { store_->release(offsetsOf(part)); }
    bool operator==(const Reservation &) const = default;

  private:
    friend class ScratchSpace;
    Reservation(std::shared_ptr<Store> store, uintptr_t origin)
        : store_(std::move(store)), origin_(origin) {}
    os::FileRange offsetsOf(AddressRange part) const {
      return {part.begin - origin_, part.end - origin_};
    }

    std::shared_ptr<Store> store_;
    uintptr_t origin_;
  };

  explicit ScratchSpace(std::string folder) : folder_(std::move(folder)) {}

  const std::string &folder() const { return folder_; }
  /// It takes effect unless the file has been made.
  void setFolder(std::string folder) { folder_ = std::move(folder); }
  bool hasFile() const { return store_ != nullptr; }
  /// Finds a zeroed part of the file, which is made on first use.
  Result<Reservation> reserve(AddressRange addresses);
  /// How much more could be taken without getting in the way of the program or of other jobs.
  size_t spareBytes() const;

  /// From now on, scratch takes disk space only as it is written, while the disk has room to spare.
  /// The caller must then call reserveIfScarce() several times a second.
  void allowSparse(size_t limitBytes) { leastFreeBytes_ = std::max(limitBytes, SpareBytes); }
  bool isSparse() const { return store_ != nullptr && store_->isSparse; }
  /// Reserves all that is missing, before others can take it. Returns how much the disk has left,
  /// if that is little and too little.
  std::optional<size_t> reserveIfScarce();

  // For fork.
  bool regainDescriptor() const { return store_ != nullptr && store_->file.isOpen(); }
  /// Keeps the parts from being changed or reused while a child has the result. Null if it fails.
  os::ChildLocks::Holder
  lockForChild(const std::vector<std::pair<AddressRange, Reservation>> &parts);
  /// Leaves the file to the parent, and goes on with that of `own`.
  void continueInChild(os::ChildLocks::Holder locks, ScratchSpace own);
  bool retainsAny() const { return store_ != nullptr && store_->retained.totalSize() > 0; }
  /// Gives back what was kept for children that have since gone.
  void releaseRetained();

private:
  /// What other jobs could plausibly write between two looks at the disk.
  static constexpr size_t SpareBytes = GiB;

  std::string folder_;
  size_t leastFreeBytes_ = SIZE_MAX;
  std::shared_ptr<Store> store_;
};

/// The start of a range, up to the next huge-page boundary.
inline AddressRange firstChunkOf(AddressRange range) {
  return {range.begin, std::min(alignUp(range.begin + 1, HugePageBytes), range.end)};
}

} // namespace pagehint
