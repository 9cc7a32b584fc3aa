#pragma once

#include "os/resumed_calls.h"

#include <atomic>
#include <boost/core/noncopyable.hpp>
#include <cstdio>
#include <pagehint/hint_abi.h>
#include <sys/types.h>

namespace pagehint {

/// Held around a call that reads or writes a file. The file's own page cache counts against the
/// limit, and the kernel would make room for it by evicting the data that the engine has kept. So
/// while the program pages, a large file's cache is dropped behind the transfer.
class FileTransfer : boost::noncopyable {
public:
  using Direction = os::Direction;
  static constexpr off_t AtPosition = -1;

  FileTransfer(Direction direction, int descriptor, size_t bytes, off_t offset = AtPosition) {
    if (isPaging()) [[unlikely]]
      begin(direction, descriptor, bytes, offset);
  }
  FileTransfer(Direction direction, FILE *stream, size_t bytes) {
    if (isPaging() && stream != nullptr) [[unlikely]]
      begin(direction, descriptorOf(stream), bytes, AtPosition);
  }
  ~FileTransfer() {
    if (ticket_ != 0) [[unlikely]]
      end();
  }

  static int descriptorOf(FILE *stream);

private:
  static bool isPaging() {
    return std::atomic_ref(pagehint_paging_mask).load(std::memory_order_relaxed) != 0;
  }
  void begin(Direction direction, int descriptor, size_t bytes, off_t offset);
  void end() const;

  /// Set if a helper follows the call. It owns nothing, since the call may never return here.
  uint64_t ticket_ = 0;
};

} // namespace pagehint
