#pragma once

#include "reorder/nest_shape.h"

namespace pagehint {

/// Says that this thread has come to a nest that is worth deferring, so that its next calls go to
/// twins. Returns whether one has since its last such nest.
bool noteLargeNest(const NestShape &shape);

} // namespace pagehint
