#include "reorder/reorder_remarks.h"

#include "analysis/own_place.h"

#include <llvm/Demangle/Demangle.h>
#include <llvm/IR/Instructions.h>

using namespace llvm;

namespace pagehint {
namespace {

/// -Rpass=pagehint matches this as well.
constexpr const char *ReorderName = "pagehint-reorder";

const Function *calleeOf(const Instruction &instruction) {
  const auto *call = dyn_cast<CallBase>(&instruction);
  return call != nullptr ? call->getCalledFunction() : nullptr;
}

/// A name and a reason.
std::pair<const char *, const char *> explain(Hindrance hindrance) {
  switch (hindrance) {
  case Hindrance::UnknownAddress:
    return {"UnknownAddress",
            "an address follows no fixed step from a start that is known beforehand"};
  case Hindrance::UnknownTripCount:
    return {"UnknownTripCount", "a loop's trip count is not known when the nest starts"};
  case Hindrance::TooManyAccesses:
    return {"TooManyAccesses", "it goes through too many rows and arrays at once"};
  case Hindrance::Call:
    return {"Call", "it makes a call, or may throw"};
  case Hindrance::LocalArray:
    return {"LocalArray", "it declares an array that is large, or whose address is passed on"};
  case Hindrance::Synchronization:
    return {"Synchronization", "it makes a volatile or atomic access"};
  case Hindrance::EarlyExit:
    return {"EarlyExit", "it may end early"};
  case Hindrance::CannotDuplicate:
    return {"CannotDuplicate", "it is too large to copy, or holds code that may not be"};
  case Hindrance::Alone:
    return {"Alone", "a call or another loop stands between it and any other nest"};
  case Hindrance::OptedOut:
    return {"OptedOut", "the function or loop is marked PAGEHINT_SKIP"};
  case Hindrance::NotOneLoop:
    return {"NotOneLoop", "its parallel region has other parts than loops, or another schedule "
                          "than static, dynamic or guided"};
  case Hindrance::Clause:
    return {"Clause", "a parallel region of its function has a clause that chooses its threads"};
  case Hindrance::WorkOutsideLoop:
    return {"WorkOutsideLoop", "its parallel region stores or calls outside its loops"};
  case Hindrance::ThreadLocal:
    return {"ThreadLocal", "its parallel region uses a thread's own number or variables"};
  case Hindrance::CarriedValue:
    return {"CarriedValue", "each thread carries a value from one iteration to the next"};
  case Hindrance::RoundsByShare:
    return {"RoundsByShare", "the threads share a loop that is vectorized or unrolled, and its "
                             "flags let that round differently from the remainder of each share"};
  case Hindrance::Regrouping:
    return {"Regrouping",
            "its parallel region has several parts, and flags that let sums be regrouped"};
  }
  llvm_unreachable("every hindrance is explained");
}

} // namespace

template <typename Builder>
void ReorderRemarks::emit(BasicBlock *block, Builder build) {
  OptimizationRemarkEmitter remarks(block->getParent(), nullptr);
  if (!remarks.enabled())
    return;
  auto remark = build();
  std::set<std::string> &said = said_[remark.getLocationStr()];
  // That one copy of a loop has no neighbour is no news, if another has had a verdict.
  if ((said.empty() || remark.getRemarkName() != explain(Hindrance::Alone).first) &&
      said.insert(remark.getMsg()).second)
    remarks.emit(remark);
}

void ReorderRemarks::onDeferral(const Nest &nest) {
  emit(nest.first->getParent(), [&] {
    return OptimizationRemark(ReorderName, "Deferred",
                              DebugLoc(ownPlace(nest.loop != nullptr ? nest.loop->getStartLoc()
                                                                     : nest.last->getDebugLoc())),
                              nest.first->getParent())
           << (nest.mayBeTiled ? "nest can be tiled, and " : "nest ")
           << "can run in a wavefront with its neighbours";
  });
}

void ReorderRemarks::onRefusal(const Nest &nest, Refusal refusal) {
  if (nest.loop != nullptr)
    onRefusal(*nest.loop, refusal);
  else if (nest.kind == Nest::Kind::ParallelLoop && refusal.hindrance != Hindrance::OptedOut)
    onRefusal(nest.last->getDebugLoc(), nest.last->getParent(), refusal);
}

void ReorderRemarks::onRefusal(const Loop &loop, Refusal refusal) {
  // Most loops are outside any time loop, where nobody expects them to be reordered.
  if (!loop.isOutermost() || (!loop.isInnermost() && refusal.hindrance != Hindrance::Alone))
    onRefusal(loop.getStartLoc(), loop.getHeader(), refusal);
}

void ReorderRemarks::onRefusal(const DebugLoc &place, BasicBlock *block, Refusal refusal) {
  emit(block, [&] {
    const auto [name, reason] = explain(refusal.hindrance);
    OptimizationRemarkMissed remark(ReorderName, name, DebugLoc(ownPlace(place)), block);
    remark << "nest not reordered: " << reason;
    const DebugLoc &line = refusal.instruction->getDebugLoc();
    if (refusal.hindrance == Hindrance::Alone || !line || line.getLine() == 0)
      return remark;
    remark << " (";
    if (const Function *callee = calleeOf(*refusal.instruction);
        callee != nullptr && refusal.hindrance == Hindrance::Call)
      remark << "'" << ore::NV("Callee", demangle(callee->getName())) << "' at ";
    return remark << ore::NV("Place", line) << ")";
  });
}

void ReorderRemarks::onScatter(const Loop &loop) {
  emit(loop.getHeader(), [&] {
    return OptimizationRemark(ReorderName, "Scatter", loop.getStartLoc(), loop.getHeader())
           << "scattered stores can be logged, and made a part of their array at a time";
  });
}

void ReorderRemarks::onBarrier(Instruction &barrier) {
  if (!isa<CallBase>(barrier) ||
      analyses_.getResult<LoopAnalysis>(*barrier.getFunction()).getLoopFor(barrier.getParent()) ==
          nullptr)
    return;
  emit(barrier.getParent(), [&] {
    OptimizationRemarkMissed remark(ReorderName, "Barrier", &barrier);
    remark << "wavefront ends before this call";
    if (const Function *callee = calleeOf(barrier))
      remark << " to '" << ore::NV("Callee", demangle(callee->getName())) << "'";
    return remark;
  });
}

} // namespace pagehint
