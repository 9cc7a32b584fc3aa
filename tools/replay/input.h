#pragma once

#include "os/files.h"

#include <memory>

struct ZSTD_DCtx_s; // NOLINT(readability-identifier-naming)

namespace pagehint {

/// The bytes of a file or a pipe, a buffer at a time, and decompressed if they are zstd.
/// Failures are thrown, with a message that names the input.
class Input {
public:
  /// "-" is standard input.
  static Input open(const std::string &path);
  Input(std::string name, os::Descriptor file);

  const std::string &name() const { return name_; }

  /// What has been read and not consumed. It has at least `bytes`, unless the input has ended.
  std::string_view peek(size_t bytes) {
    while (buffer_.size() - consumed_ < bytes && readMore()) {
    }
    return std::string_view(buffer_).substr(consumed_);
  }
  void consume(size_t bytes) { consumed_ += bytes; }

  /// Whether the input has ended inside compressed data.
  bool wasCut() const { return isInsideFrame_; }

private:
  struct FreeDecompressor {
    void operator()(ZSTD_DCtx_s *decompressor) const;
  };

  bool readMore();
  std::string readFile();
  std::string decompress();

  std::string name_;
  os::Descriptor file_;
  std::unique_ptr<ZSTD_DCtx_s, FreeDecompressor> decompressor_;
  std::string compressed_;
  size_t decompressed_ = 0;
  bool isInsideFrame_ = false;
  bool hasEnded_ = false;
  std::string buffer_;
  size_t consumed_ = 0;
};

} // namespace pagehint
