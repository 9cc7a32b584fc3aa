#include "reorder/reorder_pass.h"

#include "analysis/debug.h"
#include "page_hint_pass.h"
#include "reorder/candidates.h"
#include "reorder/instrument.h"
#include "reorder/offers.h"
#include "reorder/parallel_loops.h"
#include "reorder/reorder_remarks.h"
#include "reorder/scatters.h"
#include "transform/canonical_loops.h"

#include <llvm/IR/Module.h>

using namespace llvm;

STATISTIC(numDeferrable, "Nests that can be deferred");

namespace pagehint {
namespace {

/// The plugin may be loaded by two flags.
constexpr const char *ReorderedMark = "pagehint.reordered";

NestsByFunction findAllNests(Module &module, FunctionAnalysisManager &analyses) {
  NestsByFunction all;
  for (Function &function : make_filter_range(module, mayInstrument)) {
    const Context context = Context::of(function, analyses);
    canonicalizeLoops(context);
    if (deferScatters(context)) {
      analyses.invalidate(function, PreservedAnalyses::none());
      canonicalizeLoops(Context::of(function, analyses));
    }
    all[&function] = findNests(Context::of(function, analyses));
  }
  return all;
}

/// Makes the offers that the chains lack. Returns the nests that can have none.
DenseSet<const Instruction *> addOffers(const Chains &chains, Offers &offers,
                                        FunctionAnalysisManager &analyses) {
  DenseSet<const Instruction *> failed;
  for (const Chains::Link &link : chains.links) {
    const Nest &nest = *link.nest;
    if (nest.kind == Nest::Kind::BulkCall || nest.kind == Nest::Kind::Assignment ||
        offers.contains(nest.first))
      continue;
    const bool isParallel = nest.kind == Nest::Kind::ParallelLoop;
    OrRefusal<Offer> offer =
        isParallel ? makeParallelOffer(nest, analyses) : makeOffer(nest, analyses);
    if (offer) {
      offers[nest.first] = std::move(*offer);
      continue;
    }
    failed.insert(nest.first);
    if (!isParallel)
      remarkOnRefusal(nest, offer.refusal(), Context::of(*nest.first->getFunction(), analyses));
  }
  return failed;
}

/// Corrects the nests by what their offers turned out to be. Returns whether anything changed.
bool revise(NestsByFunction &nests, const Offers &offers,
            const DenseSet<const Instruction *> &failed) {
  bool changed = !failed.empty();
  for (auto &[function, own] : nests) {
    erase_if(own, [&](const Nest &nest) { return failed.contains(nest.first); });
    for (Nest &nest : own)
      if (const auto *offer = offers.find(nest.first);
          offer != offers.end() && !offer->second.mayTile)
        changed |= std::exchange(nest.mayBeTiled, false);
  }
  return changed;
}

void report(const NestsByFunction &nests, const Chains &chains, FunctionAnalysisManager &analyses) {
  DenseSet<const Nest *> linked;
  for (const Chains::Link &link : chains.links)
    linked.insert(link.nest);
  numDeferrable += linked.size();
  for (const auto &[function, own] : nests)
    for (const Nest &nest : own) {
      if (linked.contains(&nest) && nest.kind != Nest::Kind::Statement)
        remarkOnDeferral(nest, Context::of(*function, analyses));
      else if (nest.mayBeLarge)
        remarkOnRefusal(nest, refuse(Hindrance::Alone, *nest.next()),
                        Context::of(*function, analyses));
    }
  for (Instruction *barrier : chains.barriers)
    remarkOnBarrier(*barrier, Context::of(*barrier->getFunction(), analyses));
}

} // namespace

PreservedAnalyses ReorderPass::run(Module &module, ModuleAnalysisManager &moduleAnalyses) {
  if (!hasRuntime(module) || module.getNamedMetadata(ReorderedMark) != nullptr)
    return PreservedAnalyses::all();
  module.getOrInsertNamedMetadata(ReorderedMark);
  FunctionAnalysisManager &analyses =
      moduleAnalyses.getResult<FunctionAnalysisManagerModuleProxy>(module).getManager();

  // Making an offer is dear, so only nests in chains get one. Each that fails breaks its chain.
  NestsByFunction nests = findAllNests(module, analyses);
  Offers offers;
  Chains chains = findChains(nests, analyses);
  while (revise(nests, offers, addOffers(chains, offers, analyses)))
    chains = findChains(nests, analyses);

  report(nests, chains, analyses);
  instrument(chains, offers);
  for (const auto &[first, offer] : offers)
    if (offer.function->use_empty())
      eraseHelper(*offer.function, analyses);
  return PreservedAnalyses::none();
}

} // namespace pagehint
