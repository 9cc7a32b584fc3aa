// Finds out what this kernel offers for measuring the budget.
#pragma once

#include "budget/budget.h"
#include "limits/peer_registration.h"

#include <memory>

namespace pagehint {

/// For the pager, which measures often. It serves only this process, and not a child.
std::unique_ptr<BudgetSource> makePagingBudget(const Options &options,
                                               PeerRegistration &registration);

/// For placing allocations, which needs this instant's figures, and swap. The options must
/// outlast it.
std::unique_ptr<BudgetSource> makePlacementBudget(const Options &options);

} // namespace pagehint
