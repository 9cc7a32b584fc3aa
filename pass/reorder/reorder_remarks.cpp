#include "reorder/reorder_remarks.h"

#include <llvm/Demangle/Demangle.h>
#include <llvm/IR/Instructions.h>

using namespace llvm;

namespace pagehint {
namespace {

/// -Rpass=pagehint matches this as well.
constexpr const char *ReorderName = "pagehint-reorder";

/// A name and a reason.
std::pair<const char *, const char *> explain(Hindrance hindrance) {
  switch (hindrance) {
  case Hindrance::Call:
    return {"Call", "it makes a call, or may throw"};
  case Hindrance::Synchronization:
    return {"Synchronization", "it makes a volatile or atomic access"};
  case Hindrance::EarlyExit:
    return {"EarlyExit", "it may end early"};
  case Hindrance::CannotDuplicate:
    return {"CannotDuplicate", "it cannot be copied"};
  case Hindrance::Irregular:
    return {"Irregular", "its addresses or trip counts are not known when it starts"};
  case Hindrance::FlexibleRounding:
    return {"FlexibleRounding", "a copy could round differently; build without -ffast-math, and "
                                "with -ffp-contract=on or off"};
  case Hindrance::ParallelRegion:
    return {"ParallelRegion", "its parallel region is more than one regular loop with no clauses"};
  case Hindrance::Alone:
    return {"Alone", "a call or another loop stands between it and any other nest"};
  }
  llvm_unreachable("every hindrance is explained");
}

void remarkAt(const DebugLoc &place, const BasicBlock *block, Hindrance hindrance,
              const Context &context) {
  context.remarks.emit([&] {
    const auto [name, reason] = explain(hindrance);
    return OptimizationRemarkMissed(ReorderName, name, place, block)
           << "nest not reordered: " << reason;
  });
}

} // namespace

void remarkOnDeferral(const Nest &nest, const Context &context) {
  context.remarks.emit([&] {
    return OptimizationRemark(ReorderName, "Deferred",
                              nest.loop != nullptr ? nest.loop->getStartLoc()
                                                   : nest.last->getDebugLoc(),
                              nest.last->getParent())
           << (nest.mayBeTiled ? "nest can be tiled, and " : "nest ")
           << "can run in a wavefront with its neighbours";
  });
}

void remarkOnHindrance(const Nest &nest, Hindrance hindrance, const Context &context) {
  if (nest.loop != nullptr)
    remarkOnHindrance(*nest.loop, hindrance, context);
  else if (nest.kind == Nest::Kind::ParallelLoop)
    remarkAt(nest.last->getDebugLoc(), nest.last->getParent(), hindrance, context);
}

void remarkOnHindrance(const Loop &loop, Hindrance hindrance, const Context &context) {
  // Most loops are outside any time loop, where nobody expects them to be reordered.
  if (!loop.isOutermost() || (!loop.isInnermost() && hindrance != Hindrance::Alone))
    remarkAt(loop.getStartLoc(), loop.getHeader(), hindrance, context);
}

void remarkOnScatter(const Loop &loop, const Context &context) {
  context.remarks.emit([&] {
    return OptimizationRemark(ReorderName, "Scatter", loop.getStartLoc(), loop.getHeader())
           << "scattered stores can be logged, and made a part of their array at a time";
  });
}

void remarkOnBarrier(const Instruction &barrier, const Context &context) {
  const auto *call = dyn_cast<CallBase>(&barrier);
  if (call == nullptr || context.loops.getLoopFor(barrier.getParent()) == nullptr)
    return;
  context.remarks.emit([&] {
    OptimizationRemarkMissed remark(ReorderName, "Barrier", &barrier);
    remark << "wavefront ends before this call";
    if (const Function *callee = call->getCalledFunction())
      remark << " to '" << ore::NV("Callee", demangle(callee->getName())) << "'";
    return remark;
  });
}

} // namespace pagehint
