#include "reorder/reorder_pass.h"

#include "analysis/debug.h"
#include "page_hint_pass.h"
#include "reorder/candidates.h"
#include "reorder/checked_loops.h"
#include "reorder/constructs.h"
#include "reorder/instrument.h"
#include "reorder/offers.h"
#include "reorder/parallel_loops.h"
#include "reorder/region_splitting.h"
#include "reorder/reorder_remarks.h"
#include "reorder/scatters.h"
#include "reorder/twins.h"
#include "transform/canonical_loops.h"

#include <llvm/IR/Module.h>

using namespace llvm;

STATISTIC(numDeferrable, "Nests that can be deferred");

namespace pagehint {
namespace {

/// The plugin may be loaded by two flags.
constexpr const char *ReorderedMark = "pagehint.reordered";

class Reorderer {
public:
  explicit Reorderer(FunctionAnalysisManager &analyses)
      : analyses_(analyses), remarks_(analyses), parallelOffers_(analyses) {}

  void run(Module &module);

private:
  void findNests(Function &function);
  DenseSet<const Instruction *> addOffers(const Chains &chains);
  bool revise(const DenseSet<const Instruction *> &failed);
  void report(const Chains &chains);

  FunctionAnalysisManager &analyses_;
  ReorderRemarks remarks_;
  ParallelOffers parallelOffers_;
  NestsByFunction nests_;
  Twins twins_;
  Offers offers_;
};

void Reorderer::run(Module &module) {
  splitRegions(module, analyses_, remarks_);
  for (Function &function : make_filter_range(module, mayInstrument))
    findNests(function);
  twins_ = makeTwins(nests_, analyses_);
  // Making an offer is dear, so only nests in chains get one. Each that fails breaks its chain.
  Chains chains = findChains(nests_, twins_, analyses_);
  while (revise(addOffers(chains)))
    chains = findChains(nests_, twins_, analyses_);

  report(chains);
  instrument(chains, offers_, twins_);
  closeOtherBarriers(module, chains);
  SmallSetVector<Function *, 8> unused;
  for (const auto &[first, offer] : offers_)
    if (offer.function->use_empty())
      unused.insert(offer.function);
  for (Function *function : unused)
    eraseHelper(*function, analyses_);
}

void Reorderer::findNests(Function &function) {
  const Context context = Context::of(function, analyses_);
  canonicalizeLoops(context);
  if (deferScatters(context, remarks_)) {
    analyses_.invalidate(function, PreservedAnalyses::none());
    canonicalizeLoops(Context::of(function, analyses_));
  }
  if (!needsNoOffers(function))
    nests_[&function] = pagehint::findNests(Context::of(function, analyses_), remarks_);
}

/// Makes the offers that the chains lack. Returns the nests that can have none.
DenseSet<const Instruction *> Reorderer::addOffers(const Chains &chains) {
  DenseSet<const Instruction *> failed;
  for (const Chains::Link &link : chains.links) {
    const Nest &nest = *link.nest;
    if (nest.kind == Nest::Kind::BulkCall || nest.kind == Nest::Kind::Assignment ||
        offers_.contains(nest.first))
      continue;
    OrRefusal<Offer> offer = nest.kind == Nest::Kind::ParallelLoop ? parallelOffers_.make(nest)
                                                                   : makeOffer(nest, analyses_);
    if (offer) {
      offers_[nest.first] = std::move(*offer);
      continue;
    }
    remarks_.onRefusal(nest, offer.refusal());
    if (std::optional<Offer> checked = makeCheckedOffer(nest, analyses_))
      offers_[nest.first] = std::move(*checked);
    else
      failed.insert(nest.first);
  }
  return failed;
}

/// Corrects the nests by what their offers turned out to be. Returns whether anything changed.
bool Reorderer::revise(const DenseSet<const Instruction *> &failed) {
  bool changed = !failed.empty();
  for (auto &[function, own] : nests_) {
    erase_if(own, [&](const Nest &nest) { return failed.contains(nest.first); });
    for (Nest &nest : own) {
      const auto *offer = offers_.find(nest.first);
      if (offer != offers_.end() && !offer->second.mayTile)
        changed |= std::exchange(nest.mayBeTiled, false);
      if (offer != offers_.end() && offer->second.runsAtOnce) {
        changed |= std::exchange(nest.mayBeLarge, false);
        changed |= std::exchange(nest.computedResultCount, 0) > 0;
      }
    }
  }
  return changed;
}

void Reorderer::report(const Chains &chains) {
  DenseSet<const Nest *> linked;
  for (const Chains::Link &link : chains.links) {
    linked.insert(link.nest);
    if (link.nest->kind != Nest::Kind::Statement && !offers_.lookup(link.nest->first).runsAtOnce)
      remarks_.onDeferral(*link.nest);
  }
  numDeferrable += linked.size();
  for (const auto &[function, own] : nests_)
    for (const Nest &nest : own)
      if (nest.mayBeLarge && !linked.contains(&nest) && !isRegion(*function))
        remarks_.onRefusal(nest, refuse(Hindrance::Alone, *nest.next()));
  for (Instruction *barrier : chains.barriers)
    remarks_.onBarrier(*barrier);
}

} // namespace

PreservedAnalyses ReorderPass::run(Module &module, ModuleAnalysisManager &analyses) {
  if (!hasRuntime(module) || module.getNamedMetadata(ReorderedMark) != nullptr)
    return PreservedAnalyses::all();
  module.getOrInsertNamedMetadata(ReorderedMark);
  Reorderer(analyses.getResult<FunctionAnalysisManagerModuleProxy>(module).getManager())
      .run(module);
  return PreservedAnalyses::none();
}

} // namespace pagehint
