#pragma once

#include <functional>
#include <sys/types.h>

namespace pagehint {

/// For a call that copies the process and runs no handlers. `makeChild` returns as fork does.
pid_t forkWithoutHandlers(long cloneFlags, const std::function<pid_t()> &makeChild);

} // namespace pagehint
