#pragma once

#include <cstdint>

namespace pagehint {

/// Which hints the runtime acts on.
enum class Mode : uint8_t {
  Off,      ///< None: data lives on scratch and the kernel pages it.
  Prefetch, ///< Prefetches only.
  Release,  ///< Prefetches, and every release at once.
  Buffered, ///< Prefetches, and releases in order of priority when memory runs short.
};

/// What the runtime does with contents that the program has no use for.
enum class Discarding : uint8_t {
  Off,
  Lazy,   ///< They go unwritten, but only when they are evicted or flushed.
  On,     ///< They also go before anything else.
  Force,  ///< The same, though a handler or a thread could see what the compiler took to be dead.
  Poison, ///< They are filled with garbage at once, to show up a program that does use them.
  Auto,   ///< As On, but what will be overwritten is still read if that is as fast as zeroing it.
};

/// Whether nests are deferred, to run as a wavefront.
enum class Reordering : uint8_t {
  On,
  Off,
  Force, ///< Even when the data fits, and in tiny bands, for tests.
};

/// Which calls of BLAS and LAPACK are cut into tiles, if they do not fit.
enum class Cutting : uint8_t {
  Exact, ///< Those whose bits stay the same.
  Fast,
  Off,
};

} // namespace pagehint
