#include "page_hint_pass.h"

#include "analysis/debug.h"
#include "analysis/last_reads.h"
#include "analysis/overwrites.h"
#include "analysis/planner.h"
#include "transform/canonical_loops.h"
#include "transform/emitter.h"
#include "transform/helpers.h"

#include <llvm/IR/Module.h>
#include <llvm/Support/CommandLine.h>
#include <llvm/TargetParser/Triple.h>

using namespace llvm;

STATISTIC(numNests, "Loop nests with hints");
STATISTIC(numStreams, "Streams of affine references");
STATISTIC(numIndirect, "Indirect references that are hinted");
STATISTIC(numBulk, "Calls of memset, memcpy and memmove that are hinted");
STATISTIC(numOverwrites, "Arrays that are proved to be overwritten");
STATISTIC(numLastReads, "Arrays that are proved to be read for the last time");

namespace pagehint {

cl::opt<bool> printsDebugOutput("pagehint-debug",
                                cl::desc("Print each function's plan, and the totals so far"),
                                cl::callback([](const bool &) { EnableStatistics(false); }));

namespace {

void tally(const Plan &plan, const Function &function) {
  LLVM_DEBUG(dbgs() << "pagehint: plan for " << function.getName() << "\n");
  numNests += plan.nests.size();
  numBulk += plan.bulk.size();
  numOverwrites += plan.overwrites.size();
  for (const NestPlan &nest : plan.nests)
    for (const LoopPlan &loop : nest.loops) {
      LLVM_DEBUG(dbgs() << "  loop at depth " << loop.loop->getLoopDepth() << ": "
                        << loop.streams.size() << " streams, " << loop.indirect.size()
                        << " indirect\n");
      numStreams += loop.streams.size();
      numIndirect += loop.indirect.size();
      numLastReads += loop.lastReads.size();
    }
  LLVM_DEBUG(PrintStatistics(dbgs()));
}

} // namespace

bool isSanitized(const Function &function) {
  constexpr std::array Sanitizers{Attribute::SanitizeAddress, Attribute::SanitizeHWAddress,
                                  Attribute::SanitizeMemory, Attribute::SanitizeThread,
                                  Attribute::OptForFuzzing};
  return any_of(Sanitizers, [&](auto kind) { return function.hasFnAttribute(kind); });
}

bool hasRuntime(const Module &module) {
  const Triple target(module.getTargetTriple());
  return target.str().empty() || (target.isOSLinux() && target.isArch64Bit());
}

PreservedAnalyses PageHintPass::run(Function &function, FunctionAnalysisManager &analyses) {
  if (function.hasFnAttribute(DoneAttribute) || function.isDeclarationForLinker() ||
      !hasRuntime(*function.getParent()))
    return PreservedAnalyses::all();
  function.addFnAttr(DoneAttribute);

  const Context context = Context::of(function, analyses);
  canonicalizeLoops(context);
  Description description(context);
  Plan plan = makePlan(description);
  plan.overwrites = findOverwrites(description);
  findLastReads(plan, description);
  if (!plan.empty()) {
    tally(plan, function);
    emitPlan(plan, context);
  }
  eraseDeadCode(function);
  return PreservedAnalyses::none();
}

} // namespace pagehint
