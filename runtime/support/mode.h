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

} // namespace pagehint
