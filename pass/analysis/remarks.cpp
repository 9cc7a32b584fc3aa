#include "analysis/remarks.h"

#include "page_hint_pass.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/Demangle/Demangle.h>
#include <llvm/IR/DebugInfo.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {
namespace {

struct Explanation {
  const char *name;
  const char *text;
};

Explanation explain(Refusal refusal) {
  switch (refusal) {
  case Refusal::NotAffine:
    return {"NotAffine", "its address does not move by a fixed step"};
  case Refusal::SmallObject:
    return {"SmallObject", "it is small or on the stack, and stays in memory"};
  case Refusal::ShortSweep:
    return {"ShortSweep", "the loop covers only a few pages of it"};
  case Refusal::UnknownTripCount:
    return {"UnknownTripCount", "the loop's trip count has no bound that is known at its start"};
  case Refusal::ReorderableSum:
    return {"ReorderableSum", "the loop may reorder floating-point arithmetic, so cutting it into "
                              "strips could change the rounding"};
  case Refusal::CannotDuplicate:
    return {"CannotDuplicate", "the loop is too large to duplicate, or holds code that may not be"};
  case Refusal::TimeStepLoop:
    return {"TimeStepLoop", "it is used once per step of a loop around other loops and calls"};
  case Refusal::TooManyStreams:
    return {"TooManyStreams", "the loop already hints as many arrays as it can"};
  }
  llvm_unreachable("every refusal is explained");
}

/// Local variables have names only with -g or -fno-discard-value-names.
std::string nameOf(Value *object) {
  if (isa<GlobalValue>(object))
    return "'" + demangle(object->getName()) + "'";
  SmallVector<DbgVariableIntrinsic *> intrinsics;
  SmallVector<DbgVariableRecord *> records;
  findDbgUsers(intrinsics, object, &records);
  // Inlined functions give the same value more names.
  for (const DbgVariableRecord *record : records)
    if (record->getDebugLoc().getInlinedAt() == nullptr)
      return ("'" + record->getVariable()->getName() + "'").str();
  if (!records.empty())
    return ("'" + records.front()->getVariable()->getName() + "'").str();
  if (object->hasName())
    return ("'" + object->getName() + "'").str();
  if (const auto *argument = dyn_cast<Argument>(object))
    return "argument " + std::to_string(argument->getArgNo() + 1);
  if (auto *load = dyn_cast<LoadInst>(object))
    return "the array reached through " + nameOf(getUnderlyingObject(load->getPointerOperand()));
  return "an unnamed array";
}

ore::NV arrayOf(const Reference &reference) {
  const auto *base = dyn_cast<SCEVUnknown>(reference.base);
  return {"Array",
          nameOf(getUnderlyingObject(base != nullptr ? base->getValue() : reference.pointer))};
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

void remarkOnRefusal(const Reference &reference, Refusal refusal, const Context &context) {
  context.remarks.emit([&] {
    const Explanation explanation = explain(refusal);
    return OptimizationRemarkMissed(PassName, explanation.name, reference.access)
           << "did not hint " << arrayOf(reference) << ": " << explanation.text;
  });
}

} // namespace pagehint
