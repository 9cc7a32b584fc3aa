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

} // namespace

void TraceWriter::FreeCompressor::operator()(ZSTD_CCtx *compressor) const {
  ZSTD_freeCCtx(compressor);
}

TraceWriter::TraceWriter(os::Descriptor file)
    : file_(std::move(file)),
      compressor_(ZSTD_createCCtx_advanced({allocateForZstd, freeForZstd, nullptr})),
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
