#include "trace/writer.h"

#include <cerrno>
#include <new>

#define ZSTD_STATIC_LINKING_ONLY // For an allocator that is not the program's.
#include <zstd.h>

namespace pagehint {
namespace {

/// The compressor's memory comes out of the program's limit.
constexpr int WindowLog = 16;
constexpr int Level = 1;

void *allocateForZstd(void *, size_t bytes) { return operator new(bytes); }
void freeForZstd(void *, void *memory) { operator delete(memory); }

void putNumber(uint64_t value, std::string &bytes) {
  for (; value >= MoreBytesFlag; value /= MoreBytesFlag)
    bytes += static_cast<char>(value | MoreBytesFlag);
  bytes += static_cast<char>(value);
}

/// Small differences of either sign become small numbers.
uint64_t foldSign(uint64_t difference) { return difference << 1 ^ -(difference >> 63); }

} // namespace

void TraceEncoder::encode(const TraceEvent &event, std::string &bytes) {
  std::string text = event.text.substr(0, LongestTraceText);
  if (event.request)
    forEachHintField(event.thread, *event.request,
                     [&](auto field) { putNumber(static_cast<uint64_t>(field), text); });
  for (const uint64_t number :
       {static_cast<uint64_t>(event.kind) * 2 + (event.write ? 1 : 0),
        event.microseconds - std::exchange(microseconds_, event.microseconds),
        foldSign(event.page - std::exchange(page_, event.page)), event.amount, event.detail,
        text.size()})
    putNumber(number, bytes);
  bytes += text;
}

TraceWriter::TraceWriter(os::Descriptor file)
    : file_(std::move(file)),
      compressor_(ZSTD_createCCtx_advanced({allocateForZstd, freeForZstd, nullptr}), ZSTD_freeCCtx),
      unflushed_(TraceMagic) {
  ZSTD_CCtx_setParameter(compressor_.get(), ZSTD_c_compressionLevel, Level);
  ZSTD_CCtx_setParameter(compressor_.get(), ZSTD_c_windowLog, WindowLog);
  ZSTD_CCtx_setParameter(compressor_.get(), ZSTD_c_checksumFlag, 1);
  unflushed_ += static_cast<char>(TraceVersion);
}

std::optional<Error> TraceWriter::finish(uint64_t microseconds) {
  add({.kind = TraceEvent::Kind::End, .microseconds = microseconds});
  return write(true);
}

std::optional<Error> TraceWriter::write(bool isLast) {
  std::string compressed(ZSTD_compressBound(unflushed_.size()) + ZSTD_FRAMEHEADERSIZE_MAX, '\0');
  ZSTD_inBuffer input{unflushed_.data(), unflushed_.size(), 0};
  for (size_t left = 1; left > 0;) {
    ZSTD_outBuffer output{compressed.data(), compressed.size(), 0};
    left = ZSTD_compressStream2(compressor_.get(), &output, &input,
                                isLast ? ZSTD_e_end : ZSTD_e_flush);
    if (ZSTD_isError(left) != 0)
      return Error{ZSTD_getErrorName(left)};
    if (!os::writeAll(file_.number(), {compressed.data(), output.pos}))
      return Error{os::describeError(errno)};
  }
  unflushed_.clear();
  return std::nullopt;
}

} // namespace pagehint
