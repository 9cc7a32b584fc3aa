#include "analysis/paths.h"

#include "analysis/rewriter.h"

#include <llvm/IR/PatternMatch.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostPaths = 24;

class TakeEdges : public Rewriter<TakeEdges> {
public:
  TakeEdges(const Path &path, const Context &context)
      : Rewriter(context.evolution), path_(path), loops_(context.loops) {}

  const SCEV *visitUnknown(const SCEVUnknown *unknown) {
    if (const auto *phi = dyn_cast<PHINode>(unknown->getValue()))
      for (const Path::Edge &edge : path_.edges)
        if (edge.to == phi->getParent())
          return visit(SE.getSCEVAtScope(phi->getIncomingValueForBlock(edge.from),
                                         loops_.getLoopFor(edge.to)));
    return unknown;
  }

private:
  const Path &path_;
  const LoopInfo &loops_;
};

} // namespace

bool canBypass(ArrayRef<const BasicBlock *> avoided, const BasicBlock *from,
               function_ref<bool(const BasicBlock *)> isGoal, const Assumed &assumed) {
  SmallSetVector<const BasicBlock *, 16> reached;
  reached.insert(from);
  for (size_t index = 0; index < reached.size(); ++index) { // NOLINT(modernize-loop-convert)
    const BasicBlock *block = reached[index];
    if (is_contained(avoided, block))
      continue;
    const BasicBlock *only = assumed.lookup(block);
    for (const BasicBlock *next : successors(block)) {
      if (only != nullptr && next != only)
        continue;
      if (isGoal(next))
        return true;
      reached.insert(next);
    }
  }
  return false;
}

std::vector<Path> Paths::deciding(ArrayRef<const SCEV *> values, bool tellsEdgesApart,
                                  const Path &stem) const {
  std::vector<Path> paths{stem};
  for (size_t index = 0; index < paths.size();) {
    const PHINode *phi = nullptr;
    for (const SCEV *value : values)
      phi = phi != nullptr ? phi : undecidedIn(along(value, paths[index]));
    if (phi == nullptr) {
      ++index;
      continue;
    }
    const Path shorter = paths[index];
    auto place = paths.erase(paths.begin() + static_cast<ptrdiff_t>(index));
    for (const Path::Edge &edge : edgesInto(phi->getParent(), tellsEdgesApart)) {
      place = paths.insert(place, shorter);
      (place++)->edges.push_back(edge);
    }
    if (paths.size() > MostPaths)
      return {};
  }
  return paths;
}

const SCEV *Paths::along(const SCEV *value, const Path &path) const {
  return path.edges.empty() || isa<SCEVCouldNotCompute>(value)
             ? value
             : TakeEdges(path, context_).visit(value);
}

const PHINode *Paths::undecidedIn(const SCEV *value) const {
  const PHINode *found = nullptr;
  const auto isUndecided = [&](const SCEV *part) {
    const auto *unknown = dyn_cast<SCEVUnknown>(part);
    const auto *phi = unknown != nullptr ? dyn_cast<PHINode>(unknown->getValue()) : nullptr;
    // An edge from below would bring the value of an earlier time round.
    if (phi != nullptr && scope_.defines(phi) && phi->getParent() != scope_.entry() &&
        !context_.loops.isLoopHeader(phi->getParent()))
      found = phi;
    return found != nullptr;
  };
  return !isa<SCEVCouldNotCompute>(value) && SCEVExprContains(value, isUndecided) ? found : nullptr;
}

SmallVector<Path::Edge, 4> Paths::edgesInto(const BasicBlock *join, bool tellsEdgesApart) const {
  SmallVector<const BasicBlock *, 4> sources(
      make_filter_range(predecessors(join), [&](const BasicBlock *block) {
        return scope_.contains(block) && context_.dominators.isReachableFromEntry(block);
      }));
  sort(sources, [&](const BasicBlock *one, const BasicBlock *other) {
    return context_.dominators.getNode(one)->getLevel() <
           context_.dominators.getNode(other)->getLevel();
  });
  SmallVector<Path::Edge, 4> edges;
  for (const BasicBlock *source : sources) {
    auto *alike = find_if(edges, [&](const Path::Edge &edge) {
      return edge.from == source ||
             (!tellsEdgesApart && all_of(join->phis(), [&](const PHINode &phi) {
               return phi.getIncomingValueForBlock(edge.from) ==
                      phi.getIncomingValueForBlock(source);
             }));
    });
    if (alike == edges.end())
      edges.push_back({source, join, false});
    else
      alike->isOneOfSeveral = true;
  }
  return edges;
}

const Paths::Guards &Paths::guardsOf(const BasicBlock *block, const Path &path) {
  const auto [known, isNew] = guards_.try_emplace({block, path});
  Guards &guards = known->second;
  if (!isNew)
    return guards;
  guards.allHold = evolution_.getOne(Type::getInt64Ty(block->getContext()));
  SmallPtrSet<const BasicBlock *, 16> seen;
  const auto addThoseAbove = [&](const BasicBlock *last) {
    for (const DomTreeNode *node = context_.dominators.getNode(last);
         node->getBlock() != scope_.entry() && scope_.contains(node->getBlock()) &&
         seen.insert(node->getBlock()).second;
         node = node->getIDom()) {
      const BasicBlock *above = node->getIDom()->getBlock();
      if (scope_.contains(above) && is_contained(successors(above), node->getBlock()) &&
          context_.dominators.dominates(BasicBlockEdge(above, node->getBlock()), node->getBlock()))
        addGuard(guards, above, node->getBlock(), path);
    }
  };
  addThoseAbove(block);
  for (const Path::Edge &edge : path.edges)
    if (!edge.isOneOfSeveral) {
      addGuard(guards, edge.from, edge.to, path);
      addThoseAbove(edge.from);
    }
  return guards;
}

void Paths::addGuard(Guards &guards, const BasicBlock *from, const BasicBlock *to,
                     const Path &path) const {
  const auto *branch = dyn_cast<BranchInst>(from->getTerminator());
  if (branch == nullptr || !branch->isConditional() ||
      branch->getSuccessor(0) == branch->getSuccessor(1))
    return;
  const Truth truth = truthOf(branch->getCondition(), branch->getSuccessor(0) == to,
                              context_.loops.getLoopFor(from), path);
  guards.allHold = evolution_.getUMinExpr(guards.allHold, truth.word);
  if (truth.isExact)
    guards.decided[from] = to;
}

Paths::Truth Paths::truthOf(Value *condition, bool holds, const Loop *home,
                            const Path &path) const {
  using namespace PatternMatch;
  Type *word = Type::getInt64Ty(condition->getContext());
  const SCEV *one = evolution_.getOne(word);
  if (const SCEV *bit = isa<Constant>(condition) ? evolution_.getSCEV(condition)
                                                 : evolution_.getUnknown(condition);
      isKnownBefore(bit, scope_.entry(), context_)) {
    const SCEV *wide = evolution_.getZeroExtendExpr(bit, word);
    return {holds ? wide : evolution_.getMinusSCEV(one, wide), true};
  }
  if (const auto *test = dyn_cast<ICmpInst>(condition))
    return compare(*test, holds, home, path);
  Value *left = nullptr;
  Value *right = nullptr;
  const bool isAnd = match(condition, m_LogicalAnd(m_Value(left), m_Value(right)));
  if (!isAnd && !match(condition, m_LogicalOr(m_Value(left), m_Value(right))))
    return {one, false};
  const Truth first = truthOf(left, holds, home, path);
  const Truth second = truthOf(right, holds, home, path);
  return {isAnd == holds ? evolution_.getUMinExpr(first.word, second.word)
                         : evolution_.getUMaxExpr(first.word, second.word),
          first.isExact && second.isExact};
}

Paths::Truth Paths::compare(const ICmpInst &test, bool holds, const Loop *home,
                            const Path &path) const {
  Type *word = Type::getInt64Ty(test.getContext());
  const SCEV *one = evolution_.getOne(word);
  if (!test.getOperand(0)->getType()->isIntegerTy())
    return {one, false};
  const auto side = [&](unsigned index) {
    return along(evolution_.getSCEVAtScope(test.getOperand(index), home), path);
  };
  const SCEV *left = side(0);
  const SCEV *right = side(1);
  if (!isKnownBefore(left, scope_.entry(), context_) ||
      !isKnownBefore(right, scope_.entry(), context_))
    return {one, false};

  // Each predicate says that some difference is zero, or that it is not.
  ICmpInst::Predicate predicate = holds ? test.getPredicate() : test.getInversePredicate();
  const bool isZero = ICmpInst::isTrueWhenEqual(predicate);
  predicate = isZero ? ICmpInst::getInversePredicate(predicate) : predicate;
  if (ICmpInst::isGT(predicate))
    std::swap(left, right);
  if (predicate != ICmpInst::ICMP_NE)
    right = ICmpInst::isSigned(predicate) ? evolution_.getSMaxExpr(left, right)
                                          : evolution_.getUMaxExpr(left, right);
  const SCEV *differs = evolution_.getTruncateOrZeroExtend(
      evolution_.getUMinExpr(evolution_.getMinusSCEV(right, left),
                             evolution_.getOne(left->getType())),
      word);
  return {isZero ? evolution_.getMinusSCEV(one, differs) : differs, true};
}

bool Paths::isCertain(ArrayRef<const BasicBlock *> blocks, const Path &path) {
  const Assumed &decided = guardsOf(blocks.front(), path).decided;
  const auto isTaken = [&](const Path::Edge &edge) {
    return !edge.isOneOfSeveral &&
           (edge.from->getSingleSuccessor() != nullptr || decided.contains(edge.from)) &&
           alwaysRuns(edge.from, decided);
  };
  return alwaysRuns(blocks, decided) && all_of(path.edges, isTaken);
}

bool Paths::alwaysRuns(ArrayRef<const BasicBlock *> blocks, const Assumed &decided) const {
  SmallVector<const BasicBlock *, 2> targets(blocks);
  for (const Loop *loop = context_.loops.getLoopFor(blocks.front()); scope_.contains(loop);
       loop = loop->getParentLoop()) {
    const auto endsIteration = [&](const BasicBlock *block) {
      return block == loop->getHeader() || !loop->contains(block);
    };
    if (loop->getExitingBlock() != loop->getLoopLatch() ||
        canBypass(targets, loop->getHeader(), endsIteration, decided))
      return false;
    targets = {loop->getHeader()};
  }
  return !canBypass(
      targets, scope_.entry(), [&](const BasicBlock *block) { return !scope_.contains(block); },
      decided);
}

} // namespace pagehint
