#include "analysis/discard_remarks.h"

#include "analysis/array_names.h"
#include "analysis/own_place.h"

using namespace llvm;

namespace pagehint {
namespace {

/// -Rpass=pagehint matches this as well.
constexpr const char *DiscardName = "pagehint-discard";

/// A name and a reason.
std::pair<const char *, const char *> explain(Obstacle obstacle) {
  switch (obstacle) {
  case Obstacle::MayBeObserved:
    return {"MayBeObserved", "a call, an exception or another thread could see it half done"};
  case Obstacle::EarlyExit:
    return {"EarlyExit", "a loop may end early"};
  case Obstacle::Conditional:
    return {"Conditional", "a condition may skip a store"};
  case Obstacle::SplitRows:
    return {"SplitRows", "its rows are vectorized or unrolled, and which loops make each is not "
                         "known when the nest starts"};
  case Obstacle::Irregular:
    return {"Irregular", "its addresses or trip counts are not known when the loop starts"};
  case Obstacle::Gaps:
    return {"Gaps", "the stores leave gaps, such as a border or a structure's padding"};
  case Obstacle::ReadInPlace:
    return {"ReadInPlace", "the loop also reads it"};
  case Obstacle::UnboundedRead:
    return {"UnboundedRead",
            "the loop reads through an index or a pointer that could lead into it"};
  case Obstacle::TooManyReads:
    return {"TooManyReads", "the loop has too many reads to check for overlap"};
  case Obstacle::ReadLater:
    return {"ReadLater", "later code may read it"};
  case Obstacle::NotFreed:
    return {"NotFreed", "it is not freed on every path"};
  case Obstacle::ReadOutOfStep:
    return {"ReadOutOfStep",
            "the loop may come back to what it has passed, or reach it through another pointer"};
  }
  llvm_unreachable("every obstacle is explained");
}

ore::NV nameOfArray(const Reference &reference) { return {"Array", arrayNameOf(reference)}; }
ore::NV depthOf(const Loop &loop) { return {"Depth", loop.getLoopDepth() - 1}; }

void remarkOnKept(const Reference &reference, const char *when, const Loop &loop, Obstacle obstacle,
                  const Context &context) {
  context.remarks.emit([&] {
    const auto [name, reason] = explain(obstacle);
    return remarkAt<OptimizationRemarkMissed>(DiscardName, name, reference.access)
           << "kept the contents of " << nameOfArray(reference) << when << " the loop at depth "
           << depthOf(loop) << ": " << reason;
  });
}

} // namespace

void remarkOnOverwrite(const Reference &write, const Loop *loop, const Context &context) {
  context.remarks.emit([&] {
    auto remark = remarkAt<OptimizationRemark>(DiscardName, "Overwrite", write.access);
    remark << "discards " << nameOfArray(write) << " before ";
    if (loop == nullptr)
      return remark << "a bulk write";
    return remark << "the loop at depth " << depthOf(*loop)
                  << " overwrites it, unless a gap or an overlap shows at run time";
  });
}

void remarkOnNoOverwrite(const Reference &write, const Loop &loop, Obstacle obstacle,
                         const Context &context) {
  remarkOnKept(write, " before", loop, obstacle, context);
}

void remarkOnLastRead(const Reference &read, const Loop &loop, const Context &context) {
  context.remarks.emit([&] {
    return remarkAt<OptimizationRemark>(DiscardName, "LastRead", read.access)
           << "discards " << nameOfArray(read) << " behind the loop at depth " << depthOf(loop)
           << ", the last to read it before it is freed";
  });
}

void remarkOnNoLastRead(const Reference &read, const Loop &loop, Obstacle obstacle,
                        const Context &context) {
  remarkOnKept(read, " behind", loop, obstacle, context);
}

} // namespace pagehint
