#include "replay/input.h"

#include "support/units.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>
#include <zstd.h>

namespace pagehint {
namespace {

constexpr size_t ChunkBytes = 128 * KiB;
constexpr std::string_view ZstdMagic = "\x28\xb5\x2f\xfd";

} // namespace

void Input::FreeDecompressor::operator()(ZSTD_DCtx *decompressor) const {
  ZSTD_freeDCtx(decompressor);
}

Input Input::open(const std::string &path) {
  os::Descriptor file(path == "-" ? dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file)
    throw std::runtime_error(fmt::format("cannot open '{}': {}", path, os::describeError(errno)));
  return {path == "-" ? "standard input" : path, std::move(file)};
}

Input::Input(std::string name, os::Descriptor file)
    : name_(std::move(name)), file_(std::move(file)) {
  if (!peek(ZstdMagic.size()).starts_with(ZstdMagic))
    return;
  decompressor_.reset(ZSTD_createDCtx());
  compressed_ = std::exchange(buffer_, {});
  hasEnded_ = false;
}

bool Input::readMore() {
  if (hasEnded_)
    return false;
  const std::string bytes = decompressor_ ? decompress() : readFile();
  buffer_.erase(0, std::exchange(consumed_, 0));
  buffer_ += bytes;
  hasEnded_ = bytes.empty();
  return !hasEnded_;
}

std::string Input::readFile() {
  std::string bytes(ChunkBytes, '\0');
  const ssize_t count = TEMP_FAILURE_RETRY(read(file_.number(), bytes.data(), bytes.size()));
  if (count < 0)
    throw std::runtime_error(fmt::format("cannot read '{}': {}", name_, os::describeError(errno)));
  bytes.resize(count);
  return bytes;
}

std::string Input::decompress() {
  std::string bytes(ChunkBytes, '\0');
  for (;;) {
    ZSTD_outBuffer output{bytes.data(), bytes.size(), 0};
    ZSTD_inBuffer input{compressed_.data(), compressed_.size(), decompressed_};
    const size_t expected = ZSTD_decompressStream(decompressor_.get(), &output, &input);
    if (ZSTD_isError(expected) != 0)
      throw std::runtime_error(
          fmt::format("'{}' is damaged: {}", name_, ZSTD_getErrorName(expected)));
    if (std::exchange(decompressed_, input.pos) != input.pos || output.pos > 0)
      isInsideFrame_ = expected != 0;
    if (output.pos > 0)
      return bytes.substr(0, output.pos);
    if (decompressed_ < compressed_.size())
      continue;
    compressed_ = readFile();
    decompressed_ = 0;
    if (compressed_.empty())
      return {};
  }
}

} // namespace pagehint
