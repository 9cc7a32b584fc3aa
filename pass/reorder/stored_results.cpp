#include "reorder/stored_results.h"

#include "analysis/effects.h"
#include "analysis/rounding.h"
#include "transform/helpers.h"

#include <llvm/Analysis/CFG.h>
#include <llvm/Analysis/PostDominators.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace pagehint {
namespace {

/// A result, and the phis that choose between it and what stands in when the nest is skipped.
struct Route {
  Instruction *value() const { return phis.empty() ? result : phis.back(); }

  Instruction *result;
  SmallVector<PHINode *, 2> phis;
};

class Router {
public:
  Router(const Nest &nest, const SmallPtrSetImpl<const BasicBlock *> &inSweeps,
         const Context &context)
      : nest_(nest), inSweeps_(inSweeps), context_(context) {
    const SmallVector<Instruction *, 0> code = nest.instructions();
    own_.insert(code.begin(), code.end());
  }

  Route routeOf(Instruction *result) const {
    Route route{result, {}};
    for (;;) {
      const SmallVector<Use *> uses = laterUsesOf(route.value());
      auto *phi = uses.size() == 1 ? dyn_cast<PHINode>(uses.front()->getUser()) : nullptr;
      // An earlier value of a phi above the nest could still be wanted.
      if (phi == nullptr || phi->getParent()->isEHPad() || inSweeps_.contains(phi->getParent()) ||
          context_.loops.isLoopHeader(phi->getParent()) ||
          context_.dominators.dominates(phi->getParent(), nest_.exit) ||
          !all_of(phi->incoming_values(),
                  [&](const Use &use) { return use == route.value() || mayStoreFor(use); }))
        return route;
      route.phis.push_back(phi);
    }
  }

  bool mayWait(const Route &route, Stores &stores) const {
    return all_of(laterUsesOf(route.value()), [&](const Use *use) {
      const auto &user = *cast<Instruction>(use->getUser());
      // A load that is folded into an operation keeps that from being regrouped.
      if (isa<PHINode>(user) || inSweeps_.contains(user.getParent()) || allowsRegrouping(user))
        return false;
      return !followsEachRun(*user.getParent()) || isOnlyStored(user, stores);
    });
  }

  AllocaInst *demote(const Route &route) const {
    IRBuilder<> builder(nest_.next());
    AllocaInst *slot = addLocal(builder, route.result->getType(), "pagehint.result");
    for (Use *use : laterUsesOf(route.value()))
      *use =
          IRBuilder<>(cast<Instruction>(use->getUser())).CreateLoad(route.result->getType(), slot);
    for (PHINode *phi : reverse(route.phis)) {
      for (const Use &value : phi->incoming_values()) {
        if (value == route.result || is_contained(route.phis, value))
          continue;
        IRBuilder<>(endOfEdge(*phi->getIncomingBlock(value), *phi->getParent()))
            .CreateStore(value, slot);
      }
      context_.evolution.forgetValue(phi);
      phi->eraseFromParent();
    }
    return slot;
  }

private:
  /// To keep a loop's exits dedicated, LLVM would split other edges too, and change the phis.
  Instruction *endOfEdge(BasicBlock &from, BasicBlock &to) const {
    if (from.getSingleSuccessor() != nullptr)
      return from.getTerminator();
    BasicBlock *between = SplitKnownCriticalEdge(
        from.getTerminator(), GetSuccessorNumber(&from, &to), &context_.dominators);
    Loop *home = context_.loops.getLoopFor(&to);
    while (home != nullptr && !home->contains(&from))
      home = home->getParentLoop();
    if (home != nullptr)
      home->addBasicBlockToLoop(between, context_.loops);
    return between->getTerminator();
  }

  SmallVector<Use *> laterUsesOf(Instruction *value) const {
    SmallVector<Use *> uses;
    for (Use &use : value->uses())
      if (!own_.contains(use.getUser()))
        uses.push_back(&use);
    return uses;
  }

  /// Another edge's value is stored on that edge.
  bool mayStoreFor(const Use &incoming) const {
    const BasicBlock *block = cast<PHINode>(incoming.getUser())->getIncomingBlock(incoming);
    return isa<BranchInst>(block->getTerminator()) && !inSweeps_.contains(block) &&
           !own_.contains(block->getTerminator()) &&
           count(successors(block), cast<PHINode>(incoming.getUser())->getParent()) == 1;
  }

  bool followsEachRun(const BasicBlock &block) const {
    const Loop *timeLoop = context_.loops.getLoopFor(nest_.exit);
    return (timeLoop == nullptr || timeLoop->contains(&block)) &&
           context_.analyses.getResult<PostDominatorTreeAnalysis>(context_.function)
               .dominates(&block, nest_.exit);
  }

  static bool isOnlyStored(const Instruction &user, Stores &stores) {
    if (isa<StoreInst>(user) && isPlainAccess(user)) {
      stores.insert(&user);
      return true;
    }
    return isPure(user) && !user.isTerminator() && !isa<PHINode>(user) && user.hasOneUse() &&
           user.user_back()->getParent() == user.getParent() &&
           isOnlyStored(*user.user_back(), stores);
  }

  const Nest &nest_;
  const SmallPtrSetImpl<const BasicBlock *> &inSweeps_;
  const Context &context_;
  SmallPtrSet<const User *, 32> own_;
};

} // namespace

void storeResults(Nest &nest, const SmallPtrSetImpl<const BasicBlock *> &inSweeps,
                  const Context &context, Stores &ofResults) {
  // Outside a time loop, the function's return would wait for the variable.
  if (context.loops.getLoopFor(nest.exit) == nullptr || !maySplitBefore(*nest.next()))
    return;
  const Router router(nest, inSweeps, context);
  SmallVector<Route, 2> routes;
  Stores stores;
  for (Instruction *result : nest.computedResults(context.evolution))
    if (!result->getType()->isSingleValueType() || result->getType()->isPtrOrPtrVectorTy() ||
        !context.dominators.dominates(result, nest.next()) ||
        !router.mayWait(routes.emplace_back(router.routeOf(result)), stores))
      return;

  SmallPtrSet<const PHINode *, 4> seen;
  for (const Route &route : routes)
    if (!all_of(route.phis, [&](const PHINode *phi) { return seen.insert(phi).second; }))
      return;

  for (const Route &route : routes) {
    AllocaInst *slot = router.demote(route);
    nest.last = IRBuilder<>(nest.next()).CreateStore(route.result, slot);
  }
  PreservedAnalyses kept = PreservedAnalyses::all();
  kept.abandon<PostDominatorTreeAnalysis>();
  context.analyses.invalidate(context.function, kept);
  nest.computedResultCount = 0;
  ofResults.insert(stores.begin(), stores.end());
}

} // namespace pagehint
