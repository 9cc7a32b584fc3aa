#pragma once

#include "report/advice.h"

namespace pagehint {

/// One HTML page, with no script and no link to anything else. Without references there are no
/// `curves`.
std::string pageOf(const std::string &traceName, const Profile &profile,
                   const std::optional<MissCurves> &curves, const std::optional<Advice> &advice);

} // namespace pagehint
