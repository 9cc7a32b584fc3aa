#pragma once

#include "os/scratch_file.h"
#include "support/range_map.h"

#include <memory>

namespace pagehint {

/// Hands out parts of one scratch file, so that any number of allocations take one descriptor.
class ScratchSpace {
  struct Store {
    os::ScratchFile file;
    RangeMap<bool> taken;
  };

public:
  /// Disk space for a range of addresses.
  class Piece {
  public:
    AddressRange addresses() const { return addresses_; }
    Region region() const;

    /// Maps the piece, or a part of it, over whatever is there.
    bool map(AddressRange part) const { return store_->file.mapAt(part, offsetOf(part.begin)); }

    /// Saves what memory now holds, a huge page at a time, and maps each in turn if `thenMap`.
    /// Returns how far it came.
    uintptr_t saveAll(bool thenMap) const;

    /// The same disk space for other addresses, a whole number of huge pages away.
    Piece movedBy(uintptr_t distance) const;

    Piece truncatedAt(uintptr_t end) const { return {store_, {addresses_.begin, end}, extent_}; }

    bool isUsable() const { return store_->file.isOpen(); }

    /// Gives the disk space back. The piece must no longer be mapped.
    void release() const;

  private:
    friend class ScratchSpace;
    Piece(std::shared_ptr<Store> store, AddressRange addresses, os::FileRange extent)
        : store_(std::move(store)), addresses_(addresses), extent_(extent) {}
    bool save(AddressRange part) const;
    uint64_t offsetOf(uintptr_t address) const;

    std::shared_ptr<Store> store_;
    AddressRange addresses_;
    os::FileRange extent_;
  };

  explicit ScratchSpace(std::string folder) : folder_(std::move(folder)) {}

  /// Reserves zeroed disk space. The file is made on first use.
  Result<Piece> reserve(AddressRange addresses);

private:
  std::string folder_;
  std::shared_ptr<Store> store_;
};

} // namespace pagehint
