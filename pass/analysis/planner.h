#pragma once

#include "analysis/context.h"
#include "analysis/plan.h"

namespace pagehint {

enum class Planned : uint8_t {
  AllLoops,
  AllButPostponed, ///< Loops that must wait for the vectorizer are marked.
  Postponed,
};

/// Decides which loops hint which references, and makes a remark on each decision. The loops must
/// be in simplified form.
Plan makePlan(const Context &context, Planned planned);

} // namespace pagehint
