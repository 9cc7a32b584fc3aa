// A parallel region may hold several loops, or a whole time loop. While memory is short, a copy
// runs in its place on one thread, and starts a team for each loop. Those are then nests like any
// other.
//
// That does the same if all that the threads do outside the loops is the same for each, and has no
// effect, or else is done by one of them alone. The teams divide each loop as the region would.
#pragma once

#include "reorder/reorder_remarks.h"

namespace pagehint {

void splitRegions(llvm::Module &module, llvm::FunctionAnalysisManager &analyses,
                  ReorderRemarks &remarks);

/// Whether a region is no nest, since it has been split or has had its remark.
bool isPassedOver(const llvm::Instruction &fork);

/// Whether it is a region that has a copy, or one loop of that, which is offered as a whole.
bool needsNoOffers(const llvm::Function &function);

} // namespace pagehint
