#pragma once

#include "os/files.h"
#include "os/virtual_memory.h"

namespace pagehint::os {

/// A file with no name, readable by its owner alone, that vanishes with its last user.
class ScratchFile {
public:
  static Result<ScratchFile> create(const std::string &folder);

  ScratchFile(ScratchFile &&) = default;
  ScratchFile &operator=(ScratchFile &&) = delete;
  ~ScratchFile();

  /// What `ulimit -f` allows.
  static size_t largestBytes();

  const FileIdentity &identity() const { return identity_; }

  /// The program may close the descriptor, and this then takes another from a helper. False if none
  /// had one. The mappings still work.
  bool isOpen() const;

  /// Sets disk space aside, so that no later store can fail. The range reads as zeros.
  std::optional<Error> reserve(FileRange range);

  /// Makes the file this long at least, with no disk space. Returns false where a quota could then
  /// refuse a write unnoticed.
  bool extendSparsely(uint64_t bytes);
  /// Sets space aside for what has none in a range that is in use.
  bool reserveHoles(FileRange range);
  /// Null if the file system does not say.
  std::optional<size_t> freeBytes() const;
  size_t usedBytes() const;
  /// Drops the contents, without writing them if the file system allows. `isLast` says that nothing
  /// above is in use. Returns whether the range will read as zeros when it is next reserved.
  bool discard(FileRange range, bool isLast = false);

  /// Whether FALLOC_FL_ZERO_RANGE works, and no quota could then refuse a write.
  bool canBlank() const { return canBlank_; }

  /// Fills a range with ones, which read as a NaN, as -1 or as a wild pointer.
  bool poison(FileRange range);

  /// Lets isBlank see all that has been stored through a mapping so far. Returns whether it will.
  bool revealStores();

  /// Whether nothing has been written to the range. False if that is not known.
  bool isBlank(FileRange range) const;

  bool mapAt(AddressRange addresses, uint64_t offset, int protection = ReadWrite,
             bool isPrivate = false);

  /// Copies memory into the file, and starts writing it to the disk.
  bool store(AddressRange addresses, uint64_t offset);

  /// Waits until a range is on the disk, and frees those of its pages that are not mapped.
  void flush(FileRange range);

private:
  ScratchFile(Descriptor descriptor, FileIdentity identity, std::string folder, bool canBlank)
      : descriptor_(std::move(descriptor)), identity_(std::move(identity)),
        folder_(std::move(folder)), canBlank_(canBlank) {}

  static std::optional<Error> checkSizeLimit(uint64_t bytes);

  mutable Descriptor descriptor_;
  mutable FileIdentity identity_;
  std::string folder_;
  bool canBlank_;
};

/// Whether the user may write in a folder, which is not in memory.
bool isOnDisk(const std::string &folder, bool mayBeRemote);

/// Makes part of a region of scratch read as zeros, and keeps its disk space.
bool zeroPart(const Region &region, AddressRange part);

/// Whether blanking part of a file is sure enough to keep its disk space. Only ext4 does it in
/// place. Others free the space and take it again, which a full disk could refuse.
bool mayBlankNow(int descriptor);

} // namespace pagehint::os
