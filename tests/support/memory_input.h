#pragma once

#include "replay/trace_source.h"

#include <sys/mman.h>
#include <unistd.h>

namespace pagehint {

/// Opens bytes as a trace that is called "t".
inline std::unique_ptr<TraceSource> traceOf(std::string_view bytes, const TextFormat &format = {}) {
  os::Descriptor file(memfd_create("trace", MFD_CLOEXEC));
  os::writeAll(file.number(), bytes);
  lseek(file.number(), 0, SEEK_SET);
  return TraceSource::open(Input("t", std::move(file)), format);
}

} // namespace pagehint
