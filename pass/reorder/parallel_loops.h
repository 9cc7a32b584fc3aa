// OpenMP's `parallel for`, whose loop is in a function that each thread runs.
#pragma once

#include "reorder/nest.h"

#include <map>

namespace pagehint {

bool hasLoopToTile(const llvm::Instruction &fork, llvm::FunctionAnalysisManager &analyses);

/// An unrolled time loop starts one region several times, so each is looked at once.
class ParallelOffers {
public:
  explicit ParallelOffers(llvm::FunctionAnalysisManager &analyses) : analyses_(analyses) {}

  /// Refuses unless the region does nothing but run one loop that could be deferred.
  OrRefusal<Offer> make(const Nest &nest);

private:
  OrRefusal<Offer> makeForRegion(llvm::Function &region, llvm::Constant *location);

  llvm::FunctionAnalysisManager &analyses_;
  std::map<const llvm::Function *, OrRefusal<Offer>> byRegion_;
};

} // namespace pagehint
