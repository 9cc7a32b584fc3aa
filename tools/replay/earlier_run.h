#pragma once

#include "replay/trace_source.h"

namespace pagehint {

/// The contents of a file of prediction/earlier_run.h. Throws if the trace has no uses to learn
/// from. `name` is for the message.
std::string usesToLearn(TraceSource &source, const std::string &name);

} // namespace pagehint
