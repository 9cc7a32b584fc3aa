// memset and memmove, cut into strips with hints between them.
#include "entry/runtime.h"
#include "support/blocks.h"
#include "support/interval.h"
#include "support/units.h"

#include <algorithm>
#include <boost/core/noncopyable.hpp>
#include <cstdint>
#include <cstring>
#include <pagehint/hint_abi.h>

namespace {

/// Every size of block is a multiple of this.
constexpr ptrdiff_t StripBytes = pagehint::BlockSize::SmallestBytes;

/// An impossible length stays one, and ends in the fault that it would cause without hints.
ptrdiff_t signedLength(size_t length) {
  return static_cast<ptrdiff_t>(std::min<size_t>(length, PTRDIFF_MAX / 2));
}

/// One array of a bulk operation. A descending sweep starts at its end and has a negative length.
class Sweep : boost::noncopyable {
public:
  Sweep(const char *start, ptrdiff_t length, unsigned flags, unsigned priority, pagehint_tag tag)
      : position_(start), end_(start + length), flags_(flags | PAGEHINT_SWEEP), priority_(priority),
        tag_(tag) {}
  ~Sweep() { pagehint_release_block(position_ - lastStrip_, lastStrip_, priority_, tag_); }

  /// No strip crosses into a block, which it would fault in before a hint could wait for room.
  ptrdiff_t longestStrip() const {
    const auto position = static_cast<ptrdiff_t>(pagehint::addressOf(position_) % StripBytes);
    const ptrdiff_t rest = end_ - position_;
    return rest > 0 ? std::min(rest, StripBytes - position)
                    : std::min(-rest, position > 0 ? position : StripBytes);
  }

  void beginStrip(ptrdiff_t strip) {
    pagehint_prefetch_release_block(position_, end_ - position_, flags_, position_ - lastStrip_,
                                    lastStrip_, priority_, tag_);
    position_ += strip;
    lastStrip_ = strip;
  }

private:
  const char *position_;
  const char *end_;
  ptrdiff_t lastStrip_ = 0;
  unsigned flags_;
  unsigned priority_;
  pagehint_tag tag_;
};

} // namespace

void pagehint_memset(void *destination, int value, size_t length, unsigned priority,
                     pagehint_tag tag) {
  auto *to = static_cast<char *>(destination);
  const ptrdiff_t total = signedLength(length);
  if (total == 0)
    return;
  pagehint::announceWrites(to, length);
  Sweep written(to, total, PAGEHINT_WRITE, priority, tag);
  for (ptrdiff_t done = 0, strip = 0; done < total; done += strip) {
    strip = written.longestStrip();
    written.beginStrip(strip);
    std::memset(to + done, value, strip);
  }
}

void pagehint_memmove(void *destination, const void *source, size_t length,
                      unsigned destination_priority, unsigned source_priority, pagehint_tag tag) {
  auto *to = static_cast<char *>(destination);
  const auto *from = static_cast<const char *>(source);
  const ptrdiff_t total = signedLength(length);
  if (total == 0)
    return;
  pagehint::announceWrites(to, length);
  // Going up would overwrite source bytes that are still to be copied.
  const bool descends =
      reinterpret_cast<uintptr_t>(to) - reinterpret_cast<uintptr_t>(from) < length;
  const ptrdiff_t start = descends ? total : 0;
  const ptrdiff_t sign = descends ? -1 : 1;
  Sweep written(to + start, sign * total, PAGEHINT_WRITE, destination_priority, tag);
  Sweep read(from + start, sign * total, 0, source_priority, tag + 1);
  for (ptrdiff_t done = 0, strip = 0; done < total; done += strip) {
    strip = std::min(read.longestStrip(), written.longestStrip());
    const ptrdiff_t offset = descends ? total - done - strip : done;
    read.beginStrip(sign * strip);
    written.beginStrip(sign * strip);
    std::memmove(to + offset, from + offset, strip);
  }
}
