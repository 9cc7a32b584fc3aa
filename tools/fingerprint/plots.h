#pragma once

#include "fingerprint/classifier.h"

namespace pagehint {

/// What each experiment left resident, for a terminal.
std::string plotAsText(const Observations &observed);

/// A file that shows them beside the nearest policy's.
std::string plotAsSvg(const Observations &observed, const Verdict &verdict);

} // namespace pagehint
