// Cuts a compiled loop into strips, and gives the hints of each. It uses only the ABI and no
// library, so that tests can put it in front of another runtime.
#include <algorithm>
#include <atomic>
#include <bit>
#include <pagehint/hint_abi.h>
#include <utility>

namespace {

/// A strip that no loop gets to the end of.
constexpr size_t WholeLoop = size_t{1} << 62;

const pagehint_stream &streamOf(const pagehint_loop &loop, size_t index) {
  return reinterpret_cast<const pagehint_stream *>(loop.shape + 1)[index];
}

pagehint_sweep &sweepOf(pagehint_loop &loop, size_t index) {
  return reinterpret_cast<pagehint_sweep *>(&loop + 1)[index];
}

/// A stream as it runs. Addresses and distances wrap around, as the compiler's estimates may.
class RunningSweep {
public:
  RunningSweep(pagehint_loop &loop, size_t index)
      : stream_(streamOf(loop, index)), sweep_(sweepOf(loop, index)) {}

  /// Returns the most iterations that may run between hints, or 0 if the runtime declines.
  size_t begin(const pagehint_loop &loop, uint64_t declinedOutside) {
    // From here on these count steps.
    sweep_.first *= stream_.copies;
    sweep_.iterations *= stream_.copies;
    sweep_.address += sweep_.first * sweep_.step + (isDownwards() ? sweep_.window : 0);
    sweep_.length = (sweep_.iterations - 1) * sweep_.step + withDirection(sweep_.window);
    const uintptr_t mask = std::atomic_ref(pagehint_paging_mask).load(std::memory_order_relaxed);
    const bool isWanted = (stream_.cover == 0 || (stream_.cover & declinedOutside) != 0) &&
                          signedOf(sweep_.iterations) > 0 &&
                          ((sweep_.address ^ (sweep_.address + sweep_.length)) & mask) != 0;
    const size_t most =
        isWanted ? pagehint_plan_sweep(at(0), signedOf(sweep_.step), sweep_.window, sweep_.spacing,
                                       static_cast<unsigned>(loop.shape->count), tag())
                 : WholeLoop;
    if (!isWanted || most == 0) {
      sweep_.length = 0;
      return most;
    }
    pagehint_prefetch_block(at(0), signedOf(sweep_.length), flags(), tag());
    return (most - 1) / stream_.copies + 1;
  }

  /// Prefetches from the leading reference on, and releases what the trailing one has just left.
  void advance(const pagehint_loop &loop, bool isLast) {
    if (sweep_.length == 0)
      return;
    const size_t passed = stepsIn(loop.end);
    const size_t stripStart = stepsIn(loop.done) * sweep_.step;
    const size_t stripEnd = passed * sweep_.step;
    // What the next iteration shares with the last is not new.
    const bool overlaps = sweep_.window > withDirection(sweep_.step);
    const size_t lead = stripEnd + (overlaps ? withDirection(sweep_.window) - sweep_.step : 0);
    const auto priority = static_cast<unsigned>(sweep_.priority);
    if (isLast)
      pagehint_release_block(at(stripStart), signedOf(lead - stripStart), priority, tag());
    else
      pagehint_prefetch_release_block(
          at(lead), passed == sweep_.iterations ? 0 : signedOf(sweep_.length - lead), flags(),
          at(stripStart), signedOf(stripEnd - stripStart), priority, tag());
  }

  uint64_t bit() const { return stream_.bit; }

private:
  /// How many steps the stream takes in the loop's first `iterations`.
  size_t stepsIn(size_t iterations) const {
    const size_t steps = std::max(iterations * stream_.copies, sweep_.first) - sweep_.first;
    return std::min(steps, sweep_.iterations);
  }

  static ptrdiff_t signedOf(size_t value) { return static_cast<ptrdiff_t>(value); }
  bool isDownwards() const { return signedOf(sweep_.step) < 0; }
  size_t withDirection(size_t bytes) const { return isDownwards() ? -bytes : bytes; }
  const void *at(size_t offset) const { return std::bit_cast<void *>(sweep_.address + offset); }
  unsigned flags() const { return static_cast<unsigned>(stream_.flags); }
  pagehint_tag tag() const { return std::bit_cast<pagehint_tag>(&stream_); }

  const pagehint_stream &stream_;
  pagehint_sweep &sweep_;
};

void planReuse(pagehint_loop &loop) {
  const auto *words = reinterpret_cast<const size_t *>(&sweepOf(loop, loop.shape->count));
  for (size_t index = 0; index < loop.shape->count; ++index) {
    size_t &priority = sweepOf(loop, index).priority;
    for (size_t level = 0; level < streamOf(loop, index).levels; ++level, words += 2)
      priority = pagehint_plan_reuse(static_cast<unsigned>(priority),
                                     static_cast<unsigned>(words[0]), words[1]);
  }
}

/// The strip takes `length` iterations, or as many as are left.
void setStrip(pagehint_loop &loop, size_t length) {
  const size_t lastOfStrip = loop.done + std::min(length - 1, loop.last - loop.done);
  loop.end = lastOfStrip + 1;
  loop.left = loop.last - lastOfStrip;
}

} // namespace

void pagehint_begin_loop(pagehint_loop *loop, const pagehint_loop_shape *shape) {
  const uint64_t declinedOutside = std::exchange(loop->declined, 0);
  loop->done = 0;
  loop->usual_length = WholeLoop;
  loop->shape = shape;
  if (shape->is_counted == 0)
    loop->last = SIZE_MAX;
  planReuse(*loop);
  for (size_t index = 0; index < shape->count; ++index) {
    RunningSweep stream(*loop, index);
    if (const size_t most = stream.begin(*loop, declinedOutside); most != 0)
      loop->usual_length = std::min(loop->usual_length, most);
    else
      loop->declined |= stream.bit();
  }
  setStrip(*loop, loop->usual_length);
}

void pagehint_shorten_strip(pagehint_loop *loop, size_t length) {
  if (length != 0)
    setStrip(*loop, std::min(length, loop->usual_length));
}

int pagehint_next_strip(pagehint_loop *loop) {
  const bool isLast = loop->end > loop->last;
  for (size_t index = 0; index < loop->shape->count; ++index)
    RunningSweep(*loop, index).advance(*loop, isLast);
  if (isLast)
    return 0;
  loop->done = loop->end;
  setStrip(*loop, loop->usual_length);
  return 1;
}
