#include "analysis/remarks.h"

#include "analysis/array_names.h"
#include "analysis/debug.h"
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
    "declare the index array restrict, read it in every iteration, and move calls and early "
    "exits out of the loop";

Explanation explain(Refusal refusal) {
  switch (refusal) {
  case Refusal::NotAffine:
    return {"NotAffine", "its address is neither a fixed step nor an index into one array",
            "keep the elements in one array rather than behind pointers, or hint by hand"};
  case Refusal::SmallObject:
    return {"SmallObject", "it is small, and stays in memory"};
  case Refusal::ShortSweep:
    return {"ShortSweep", "the loop covers too little of it"};
  case Refusal::UnknownTripCount:
    return {"UnknownTripCount", "the loop's trip count has no bound that is known at its start",
            "compare a counter with the array's length in the loop's condition"};
  case Refusal::FlexibleRounding:
    return {"FlexibleRounding",
            "the loop may reorder floating-point arithmetic, fuse it or estimate it, so cutting it "
            "into strips could change the rounding",
            "work in blocks under an outer loop, or drop -flto, -ffast-math, -ffp-contract=fast, "
            "-fveclib or the vectorize pragma"};
  case Refusal::CannotDuplicate:
    return {"CannotDuplicate", "the loop is too large to duplicate, or holds code that may not be",
            "move the sweep into a loop of its own"};
  case Refusal::TimeStepLoop:
    return {"TimeStepLoop", "it is used once per step of a loop around other loops and calls"};
  case Refusal::TooManyStreams:
    return {"TooManyStreams", "the loop already hints as many arrays as it can", "split the loop"};
  case Refusal::UnsafeLookAhead:
    return {"UnsafeLookAhead", "looking ahead might load what the program would not",
            LookAheadAdvice};
  case Refusal::OptedOut:
    return {"OptedOut", "the function or loop is marked PAGEHINT_SKIP"};
  }
  llvm_unreachable("every refusal is explained");
}

ore::NV arrayOf(const Reference &reference) { return {"Array", arrayNameOf(reference)}; }

void advise(const Reference &reference, const char *advice, const Context &context) {
  context.remarks.emit([&] {
    return OptimizationRemarkAnalysis(PassName, "Advice", reference.access)
           << "to prefetch " << arrayOf(reference) << ", " << advice;
  });
}

} // namespace

void remarkOnStream(const Reference &reference, const Stream &stream, size_t references,
                    const Loop &loop, const Context &context) {
  context.remarks.emit([&] {
    OptimizationRemark remark(PassName, "Stream", reference.access);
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

void remarkOnBulk(const Reference &reference, unsigned priority, const Context &context) {
  context.remarks.emit([&] {
    return OptimizationRemark(PassName, "Bulk", reference.access)
           << "hinted " << arrayOf(reference) << " in a bulk "
           << (reference.isWrite ? "write" : "read") << ", priority "
           << ore::NV("Priority", priority);
  });
}

void remarkOnReuse(const Reference &reference, const Reuse::Verdict &verdict, const Loop &loop,
                   const Context &context) {
  context.remarks.emit([&] {
    OptimizationRemarkAnalysis remark(PassName, "Reuse", reference.access);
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
    return remark << (verdict.neededPolly ? ", by Polly's model" : "");
  });
}

void remarkOnIndirect(const Reference &reference, const Indirect &indirect, const Loop &loop,
                      const Context &context) {
  constexpr std::array Methods{"looking ahead through its index", "sampled, to stop read-around",
                               "sampled, to fetch ahead of each position"};
  context.remarks.emit([&] {
    return OptimizationRemark(PassName, "Indirect", reference.access)
           << "hinted " << arrayOf(reference) << " from the loop at depth "
           << ore::NV("Depth", loop.getLoopDepth() - 1) << ": indirect, "
           << Methods.at(static_cast<size_t>(indirect.method));
  });
  if (indirect.method == Indirect::Method::Sample)
    advise(reference, LookAheadAdvice, context);
}

void remarkOnCoverage(const Reference &reference, const Context &context) {
  context.remarks.emit([&] {
    return OptimizationRemarkAnalysis(PassName, "Covered", reference.access)
           << "this " << (reference.isWrite ? "write" : "read") << " of " << arrayOf(reference)
           << " is covered by a hint";
  });
}

void remarkOnRefusal(const Reference &reference, Refusal refusal, const Context &context) {
  const Explanation explanation = explain(refusal);
  ++numRefused;
  LLVM_DEBUG(dbgs() << "pagehint: refused (" << explanation.name << "):" << *reference.access
                    << "\n");
  context.remarks.emit([&] {
    return OptimizationRemarkMissed(PassName, explanation.name, reference.access)
           << "did not hint " << arrayOf(reference) << ": " << explanation.reason;
  });
  if (explanation.advice != nullptr)
    advise(reference, explanation.advice, context);
}

} // namespace pagehint
