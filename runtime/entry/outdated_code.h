#pragma once

namespace pagehint {

/// Stops the program if it has code from an older pagehint. Any that is loaded later stops it then.
void stopIfCodeIsOutdated();

} // namespace pagehint
