#pragma once

#include "support/interval.h"

#include <string>

namespace pagehint {

enum class Backing : uint8_t {
  Scratch,
  WritableFile, ///< A shared mapping of a file that is open for writing.
  ReadOnlyFile, ///< Any other mapping of a file: the program's stores never reach the file.
  Swap,         ///< Ordinary memory, which the kernel can move to swap.
};

/// Whether nothing but the program will ever see what is written there.
constexpr bool isProgramsOwn(Backing backing) {
  return backing == Backing::Scratch || backing == Backing::Swap;
}

inline constexpr size_t BackingCount = static_cast<size_t>(Backing::Swap) + 1;

/// Enough to find a file again, and to be sure that it is the same one.
struct FileIdentity {
  uint64_t device = 0;
  uint64_t inode = 0;
  int descriptor = -1;     ///< The program may since have closed or reused it.
  std::string path;        ///< Empty for the runtime's own files.
  uint32_t fileSystem = 0; ///< Its magic number.

  bool isRuntimesOwn() const { return path.empty(); }
  bool operator==(const FileIdentity &) const = default;
};

/// What lies behind a range of addresses that the runtime may page.
struct Region {
  Backing backing = Backing::Scratch;
  FileIdentity file;
  /// The address that the file's first byte would have. It stays true when the range is cut.
  uintptr_t origin = 0;
  /// Linux hides the residency of a file that the user neither owns nor may write, and does not
  /// let the user page it out.
  bool hidesResidency = false;
  /// Contents can be dropped while their disk space is kept. Only ever true of scratch.
  bool canDiscard = false;
  /// The C library may unmap it and put ordinary memory there, with no call that the runtime sees.
  bool mayVanish = false;

  bool isHiddenFile() const { return hidesResidency && backing != Backing::Swap; }
  bool operator==(const Region &) const = default;

  /// mincore counts pages that are in swap for as long as they stay cached, so it misleads too.
  static Region inSwap() { return {.backing = Backing::Swap, .hidesResidency = true}; }
};

} // namespace pagehint
