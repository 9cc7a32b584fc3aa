// Getting a file's dirty pages to the disk, and learning when that fails.
//
// An overlay file system, such as a container's root, has no pages of its own. sync_file_range and
// cachestat look only at those and report that all is well. A mapping reaches the file beneath.
#pragma once

#include "os/files.h"
#include "support/units.h"

#include <boost/core/noncopyable.hpp>

namespace pagehint::os {

bool isOnOverlay(int descriptor);

/// On an overlay the descriptor must be open for reading and writing. Sets errno if it fails.
bool writeAndWait(int descriptor, FileRange range);

struct CachedPages {
  uint64_t all = 0;
  uint64_t dirty = 0;
};
/// An empty range stands for the rest of the file. Null if the kernel does not say.
std::optional<CachedPages> cachedPages(int descriptor, FileRange range);

/// Records the errno of a wait for scratch, if it says that a write has failed. A file that is
/// opened after that wait is told nothing.
void noteWaitError(int error);

/// Why some scratch could not be written, if that has come to light.
std::optional<Error> lostWrite();

/// Brings to light that the kernel has failed to write some part of a file.
class WriteWatch : boost::noncopyable {
public:
  /// The descriptor is as above, and serves nothing else: it is told of each failure only once.
  explicit WriteWatch(Descriptor file);
  ~WriteWatch() { look(); }

  void look();
  void lookIfDue(Time now);

private:
  Descriptor file_;
  Duration rest_;
  Time nextLook_;
};

} // namespace pagehint::os
