#include "page_hint_pass.h"

#include "analysis/debug.h"
#include "analysis/last_reads.h"
#include "analysis/overwrites.h"
#include "analysis/planner.h"
#include "analysis/postponed_loops.h"
#include "transform/canonical_loops.h"
#include "transform/emitter.h"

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

cl::opt<bool>
    discardsDeadData("pagehint-discard", cl::init(true),
                     cl::desc("Let the runtime drop contents that are proved to be dead"));

Plan planWithDiscards(const Context &context, Planned planned) {
  // These come first, since planning hints may add loads.
  std::vector<Overwrite> overwrites = findOverwrites(context);
  Plan plan = makePlan(context, planned);
  plan.overwrites = std::move(overwrites);
  findLastReads(plan, context);
  return plan;
}

std::optional<Planned> whatToPlan(const Function &function, PageHintPass::Place place) {
  const bool isLast = place == PageHintPass::Place::Last;
  if (function.hasFnAttribute(DoneAttribute))
    return isLast && function.hasFnAttribute(PostponedMark) ? std::optional(Planned::Postponed)
                                                            : std::nullopt;
  // Under link-time optimization, for which clang sets this flag, the linker vectorizes again.
  return isLast || function.getParent()->getModuleFlag("EnableSplitLTOUnit") != nullptr
             ? Planned::AllLoops
             : Planned::AllButPostponed;
}

} // namespace

bool mayDiscard() { return discardsDeadData; }

bool hasRuntime(const Module &module) {
  const Triple target(module.getTargetTriple());
  return target.str().empty() || (target.isOSLinux() && target.isArch64Bit());
}

PreservedAnalyses PageHintPass::run(Function &function, FunctionAnalysisManager &analyses) const {
  const std::optional<Planned> planned = whatToPlan(function, place_);
  if (!planned || !hasRuntime(*function.getParent()))
    return PreservedAnalyses::all();
  function.addFnAttr(DoneAttribute);
  function.removeFnAttr(PostponedMark);

  const Context context = Context::of(function, analyses);
  const bool changed = canonicalizeLoops(context);
  const Plan plan = discardsDeadData && planned != Planned::Postponed
                        ? planWithDiscards(context, *planned)
                        : makePlan(context, *planned);
  if (!plan.empty()) {
    tally(plan, function);
    emitPlan(plan, context);
  }
  return changed || plan.addedLoads || !plan.empty() ? PreservedAnalyses::none()
                                                     : PreservedAnalyses::all();
}

} // namespace pagehint
