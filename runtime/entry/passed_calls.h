#pragma once

namespace pagehint {

/// Says that this thread has come to a nest that is worth deferring, so that its next calls go to
/// twins. Returns whether one has since its last such nest.
bool noteLargeNest();

} // namespace pagehint
