#pragma once

#include <functional>

namespace pagehint::os {

/// The runtime is built without exceptions, so no destructor runs in a frame that is left by
/// longjmp, cancellation or an exception. This runs `body`, and then `cleanUp` however that is
/// left. `body` must not call it again.
void runWithCleanUp(const std::function<void()> &body, std::function<void()> cleanUp);

} // namespace pagehint::os
