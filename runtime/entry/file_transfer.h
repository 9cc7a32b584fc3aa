#pragma once

#include <pagehint/hint_abi.h>

#include <atomic>
#include <boost/core/noncopyable.hpp>
#include <cstdio>
#include <memory>
#include <sys/types.h>

namespace pagehint {

/// Held around a call that reads or writes a file. The file's own page cache counts against the
/// limit, and the kernel would make room for it by evicting the data that the engine has kept. So
/// while the program pages, a large file's cache is dropped behind the transfer.
class FileTransfer : boost::noncopyable {
public:
  enum class Direction : uint8_t { Read, Write };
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
    if (isOver_ != nullptr) [[unlikely]]
      end();
  }

private:
  static bool isPaging() {
    return std::atomic_ref(pagehint_paging_mask).load(std::memory_order_relaxed) != 0;
  }
  static int descriptorOf(FILE *stream);
  void begin(Direction direction, int descriptor, size_t bytes, off_t offset);
  void end();

  std::shared_ptr<std::atomic<bool>> isOver_; ///< Set if a helper follows the call.
};

} // namespace pagehint
