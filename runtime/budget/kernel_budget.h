#pragma once

#include "budget/budget.h"

#include <linux/pagehint.h>
#include <optional>

namespace pagehint {

/// The budget that follows from the kernel's recommended limit and the user's own ceiling, in
/// bytes. It says nothing of swap.
Budget budgetFrom(const pagehint_status &status, size_t pageBytes, std::optional<size_t> ceiling);

} // namespace pagehint
