#pragma once

#include "config/settings.h"

namespace pagehint {

/// What a command would get if it were started from here. A mistake in a registry is thrown.
Settings settingsOf(const std::string &command);

/// The same for a program that no registry singles out. A bad variable is thrown too.
Options optionsOfAnyProgram();

} // namespace pagehint
