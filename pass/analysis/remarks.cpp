#include "analysis/remarks.h"

#include "analysis/array_names.h"
#include "analysis/debug.h"
#include "analysis/own_place.h"
#include "page_hint_pass.h"

#include <llvm/ADT/StringExtras.h>

using namespace llvm;

STATISTIC(numRefused, "References that are not hinted");

namespace pagehint {
namespace {

struct Explanation {
  const char *name;
  const char *reason;
  const char *advice = nullptr;
};

constexpr const char *LookAheadAdvice =
    "declare the index array restrict, and move calls and early exits out of the loop";

Explanation explain(Omission omission) {
  switch (omission) {
  case Omission::NotAffine:
    return {"NotAffine", "its address is neither a fixed step nor an index into one array",
            "keep the elements in one array rather than behind pointers, or hint by hand"};
  case Omission::SmallObject:
    return {"SmallObject", "it is small, and stays in memory"};
  case Omission::ShortSweep:
    return {"ShortSweep", "the loop covers too little of it"};
  case Omission::UnknownTripCount:
    return {"UnknownTripCount", "the loop's trip count has no bound that is known at its start",
            "compare a counter with the array's length in the loop's condition"};
  case Omission::CannotCut:
    return {"CannotCut", "the loop calls setjmp or its like, or has no ordinary start and end",
            "move the sweep into a loop of its own"};
  case Omission::TimeStepLoop:
    return {"TimeStepLoop", "it is used once per step of a loop around other loops and calls"};
  case Omission::TooManyStreams:
    return {"TooManyStreams", "the loop already hints as many arrays as it can", "split the loop"};
  case Omission::UnsafeLookAhead:
    return {"UnsafeLookAhead", "looking ahead might load what the program would not",
            LookAheadAdvice};
  case Omission::OptedOut:
    return {"OptedOut", "the function or loop is marked PAGEHINT_SKIP"};
  }
  llvm_unreachable("every refusal is explained");
}

ore::NV arrayOf(const Reference &reference) { return {"Array", arrayNameOf(reference)}; }

} // namespace

template <typename Builder>
void HintRemarks::emit(const Reference &reference, Builder build) {
  if (!context_.remarks.enabled())
    return;
  auto remark = build();
  if (said_.emplace(ownPlace(reference.access->getDebugLoc()), remark.getMsg()).second)
    context_.remarks.emit(remark);
}

void HintRemarks::advise(const Reference &reference, const char *advice) {
  emit(reference, [&] {
    return remarkAt<OptimizationRemarkAnalysis>(PassName, "Advice", reference.access)
           << "to prefetch " << arrayOf(reference) << ", " << advice;
  });
}

void HintRemarks::onStream(const References &members, const Stream &stream, const Loop &loop) {
  const Reference &reference = *members.front();
  emit(reference, [&] {
    std::set<std::pair<const DILocation *, bool>> places;
    for (const Reference *member : members)
      places.emplace(member->access->getDebugLoc(), member->isWrite);
    const size_t references = places.size();
    auto remark = remarkAt<OptimizationRemark>(PassName, "Stream", reference.access);
    remark << "hinted " << arrayOf(reference) << " from the loop at depth "
           << ore::NV("Depth", loop.getLoopDepth() - 1) << ": " << ore::NV("References", references)
           << (references == 1 ? " reference, " : " references, ")
           << (stream.writes ? "written" : "read") << ", priority "
           << ore::NV("Priority", stream.priority);
    if (stream.active)
      remark << ", only in the iterations that its condition allows";
    if (!stream.cover.empty())
      remark << ", if the outer loop's footprint is too large";
    return remark;
  });
}

void HintRemarks::onBulk(const Reference &reference, unsigned priority) {
  emit(reference, [&] {
    return remarkAt<OptimizationRemark>(PassName, "Bulk", reference.access)
           << "hinted " << arrayOf(reference) << " in a bulk "
           << (reference.isWrite ? "write" : "read") << ", priority "
           << ore::NV("Priority", priority);
  });
}

void HintRemarks::onReuse(const Reference &reference, const Reuse::Verdict &verdict,
                          const Loop &loop) {
  emit(reference, [&] {
    auto remark = remarkAt<OptimizationRemarkAnalysis>(PassName, "Reuse", reference.access);
    remark << "after the loop at depth " << ore::NV("Depth", loop.getLoopDepth() - 1) << ", "
           << arrayOf(reference);
    if (verdict.loops.empty())
      return remark << (verdict.isReadByAnotherNest
                            ? " is read again by a later nest, call or time step"
                            : " has no reuse in this function; the runtime learns of any other");
    remark << " is reused by the loop at depth ";
    ListSeparator separator(" and ");
    for (const Loop *outer : reverse(verdict.loops))
      remark << separator << ore::NV("ReuseDepth", outer->getLoopDepth() - 1);
    return remark;
  });
}

void HintRemarks::onIndirect(const Indirect &indirect, const Loop &loop) {
  const Reference &reference = *indirect.references.front();
  constexpr std::array Methods{"looking ahead through its index", "sampled, to stop read-around",
                               "sampled, to fetch ahead of each position"};
  emit(reference, [&] {
    return remarkAt<OptimizationRemark>(PassName, "Indirect", reference.access)
           << "hinted " << arrayOf(reference) << " from the loop at depth "
           << ore::NV("Depth", loop.getLoopDepth() - 1) << ": indirect, "
           << Methods.at(static_cast<size_t>(indirect.method));
  });
  if (indirect.method == Indirect::Method::Sample)
    advise(reference, LookAheadAdvice);
}

void HintRemarks::onCoverage(const Reference &reference) {
  emit(reference, [&] {
    return remarkAt<OptimizationRemarkAnalysis>(PassName, "Covered", reference.access)
           << "this " << (reference.isWrite ? "write" : "read") << " of " << arrayOf(reference)
           << " is covered by a hint";
  });
}

void HintRemarks::onOmission(const Reference &reference, Omission omission) {
  // Its main loop gives the reason.
  if (families_.around(reference.access->getParent()) != nullptr)
    return;
  const Explanation explanation = explain(omission);
  ++numRefused;
  LLVM_DEBUG(dbgs() << "pagehint: refused (" << explanation.name << "):" << *reference.access
                    << "\n");
  emit(reference, [&] {
    return remarkAt<OptimizationRemarkMissed>(PassName, explanation.name, reference.access)
           << "did not hint " << arrayOf(reference) << ": " << explanation.reason;
  });
  if (explanation.advice != nullptr)
    advise(reference, explanation.advice);
}

} // namespace pagehint
