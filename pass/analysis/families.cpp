#include "analysis/families.h"

#include "analysis/effects.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/PostDominators.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/PatternMatch.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostBlocksAround = 128;
/// No loop is vectorized and unrolled by more.
constexpr unsigned MostLeftOver = 256;

bool isVectorized(const Loop &loop) {
  return getBooleanLoopAttribute(&loop, "llvm.loop.isvectorized");
}

/// The vectorizer lets its scalar loop be unrolled only if a failed test can send everything there.
bool mayTakeOver(const Loop &loop, ScalarEvolution &evolution) {
  const unsigned trips = evolution.getSmallConstantMaxTripCount(&loop);
  return isVectorized(loop) && (trips == 0 || trips > MostLeftOver) &&
         !getBooleanLoopAttribute(&loop, "llvm.loop.unroll.runtime.disable") &&
         !getBooleanLoopAttribute(&loop, "llvm.loop.unroll.disable");
}

/// Whether a condition asks if a count is a multiple of some power of two, among other things.
bool testsRemainder(const Value *condition) {
  using namespace PatternMatch;
  const Value *left = nullptr;
  const Value *right = nullptr;
  if (match(condition, m_LogicalOp(m_Value(left), m_Value(right))))
    return testsRemainder(left) || testsRemainder(right);
  const auto *test = dyn_cast<ICmpInst>(condition);
  const auto isMasked = [](const Value *value) {
    return match(value, m_And(m_Value(), m_Constant()));
  };
  return test != nullptr ? test->isEquality() && any_of(test->operand_values(), isMasked)
                         : isa<TruncInst>(condition);
}

bool testsRemainder(const BasicBlock &block) {
  const auto *branch = dyn_cast<BranchInst>(block.getTerminator());
  return branch != nullptr && branch->isConditional() && testsRemainder(branch->getCondition());
}

class FamilyFinder {
public:
  FamilyFinder(Loop &loop, const Context &context)
      : loop_(loop), context_(context), evolution_(context.evolution) {}

  std::optional<Family> find() const;

private:
  BasicBlock *topOfPrologue() const;
  BasicBlock *afterRemainder() const;
  Instruction *endOfStraightRemainder(BasicBlock &block) const;
  bool enclose(Family &family) const;
  bool mayBeMember(const Loop &other) const;
  bool resumes(const Loop &other) const;
  BasicBlock *joinAfter(const BasicBlock *block) const {
    const DomTreeNode *join = postDominators().getNode(block)->getIDom();
    return join != nullptr ? join->getBlock() : nullptr;
  }
  PostDominatorTree &postDominators() const {
    return context_.analyses.getResult<PostDominatorTreeAnalysis>(context_.function);
  }

  Loop &loop_;
  const Context &context_;
  ScalarEvolution &evolution_;
};

std::optional<Family> FamilyFinder::find() const {
  if (loop_.getLoopPreheader() == nullptr || loop_.getExitBlock() == nullptr || resumes(loop_))
    return std::nullopt;
  Family family{.main = &loop_, .top = topOfPrologue(), .exit = loop_.getExitBlock()};
  if (family.top == nullptr) {
    family.top = loop_.getLoopPreheader();
    family.exit = afterRemainder();
    if (family.exit == nullptr)
      return std::nullopt;
    family.lastInExit = endOfStraightRemainder(*family.exit);
    if (family.exit == loop_.getExitBlock() && family.lastInExit == nullptr)
      return std::nullopt;
  }
  return enclose(family) ? std::optional(std::move(family)) : std::nullopt;
}

/// The unroller puts the remainder first if the counter does not start from a constant.
BasicBlock *FamilyFinder::topOfPrologue() const {
  const auto above = [&](const BasicBlock *block) {
    const DomTreeNode *node = context_.dominators.getNode(block)->getIDom();
    return node != nullptr ? node->getBlock() : nullptr;
  };
  for (const PHINode &phi : loop_.getHeader()->phis()) {
    const auto *start = dyn_cast<PHINode>(phi.getIncomingValueForBlock(loop_.getLoopPreheader()));
    if (start == nullptr || start->getNumIncomingValues() != 2 ||
        context_.loops.isLoopHeader(start->getParent()))
      continue;
    if (BasicBlock *top = above(start->getParent()); testsRemainder(*top))
      return top;
  }
  return nullptr;
}

/// Returns the loop's own exit if it has no remainder with a test or a loop.
BasicBlock *FamilyFinder::afterRemainder() const {
  const SCEV *backedges = evolution_.getBackedgeTakenCount(&loop_);
  if (isa<SCEVCouldNotCompute>(backedges))
    return nullptr;
  bool isRounded = SCEVExprContains(backedges, IsaPred<SCEVUDivExpr>);
  BasicBlock *end = loop_.getExitBlock();
  for (BasicBlock *block = end; block != nullptr;) {
    const Loop *other = context_.loops.getLoopFor(block);
    if (other != loop_.getParentLoop()) {
      if (other == nullptr || other->getHeader() != block || !resumes(*other))
        break;
      block = end = other->getExitBlock();
      continue;
    }
    if (any_of(*block, std::mem_fn(&Instruction::mayHaveSideEffects)))
      break;
    if (BasicBlock *next = block->getSingleSuccessor()) {
      block = other != nullptr && next == other->getHeader() ? nullptr : next;
    } else if (std::exchange(isRounded, false) && testsRemainder(*block)) {
      block = end = joinAfter(block);
    } else {
      break;
    }
  }
  return end;
}

Instruction *FamilyFinder::endOfStraightRemainder(BasicBlock &block) const {
  const auto *backedges = dyn_cast<SCEVConstant>(evolution_.getBackedgeTakenCount(&loop_));
  if (backedges == nullptr || !isVectorized(loop_))
    return nullptr;
  const auto writtenBy = [&](const Instruction &instruction) {
    const auto *store = dyn_cast<StoreInst>(&instruction);
    return store != nullptr ? evolution_.getSCEV(store->getOperand(1)) : nullptr;
  };
  const auto carriesOn = [&](const SCEV *address) {
    return anyInstruction(loop_, [&](const Instruction &instruction) {
      const auto *sweep = dyn_cast_if_present<SCEVAddRecExpr>(writtenBy(instruction));
      if (sweep == nullptr || !isa<SCEVConstant>(sweep->getOperand(1)))
        return false;
      const auto *beyond = dyn_cast<SCEVConstant>(
          evolution_.getMinusSCEV(address, sweep->evaluateAtIteration(backedges, evolution_)));
      const APInt step = cast<SCEVConstant>(sweep->getOperand(1))->getAPInt();
      return beyond != nullptr && beyond->getAPInt().abs().ule(step.abs() * 2);
    });
  };
  Instruction *last = nullptr;
  for (Instruction &instruction : block) {
    if (const SCEV *address = writtenBy(instruction); address != nullptr && carriesOn(address))
      last = &instruction;
    else if (instruction.mayHaveSideEffects())
      break;
  }
  return last;
}

/// Moves the top and the exit outwards, until no other edge enters or leaves the blocks between.
bool FamilyFinder::enclose(Family &family) const {
  for (const BasicBlock *oldTop = nullptr; std::exchange(oldTop, family.top) != family.top;) {
    BasicBlock *exit = postDominators().findNearestCommonDominator(family.exit, family.top);
    if (exit == nullptr || exit == family.top ||
        (exit != family.exit && family.lastInExit != nullptr))
      return false;
    family.exit = exit;
    SmallSetVector<BasicBlock *, 16> reached;
    reached.insert(family.top);
    for (size_t index = 0; index < reached.size(); ++index) { // NOLINT(modernize-loop-convert)
      if (reached.size() > loop_.getNumBlocks() + MostBlocksAround)
        return false;
      for (BasicBlock *next : successors(reached[index]))
        if (next != exit)
          reached.insert(next);
    }
    family.blocks.assign(std::next(reached.begin()), reached.end());
    for (BasicBlock *block : family.blocks)
      family.top = context_.dominators.findNearestCommonDominator(family.top, block);
  }

  const Loop *parent = loop_.getParentLoop();
  const auto fits = [&](const BasicBlock *block) {
    const Loop *home = context_.loops.getLoopFor(block);
    if (home == nullptr || home->getHeader() != block)
      return home == parent || parent == nullptr || parent->contains(home);
    return home != parent && (home->getParentLoop() != parent || mayBeMember(*home));
  };
  return context_.loops.getLoopFor(family.top) == parent &&
         context_.loops.getLoopFor(family.exit) == parent &&
         !context_.loops.isLoopHeader(family.exit) && all_of(family.blocks, fits);
}

bool FamilyFinder::mayBeMember(const Loop &other) const {
  return &other == &loop_ || heightOf(other) < heightOf(loop_) || resumes(other) ||
         getBooleanLoopAttribute(&other, "llvm.loop.unroll.disable");
}

/// Whether the vectorizer has left the loop to go on from where another ends. It makes each main
/// loop count from zero.
bool FamilyFinder::resumes(const Loop &other) const {
  const auto startsAtZero = [&](const PHINode &phi) {
    const auto *start =
        dyn_cast<ConstantInt>(phi.getIncomingValueForBlock(other.getLoopPreheader()));
    return start != nullptr && start->isZero() && evolution_.isSCEVable(phi.getType());
  };
  return other.isInnermost() && isVectorized(other) && other.getLoopPreheader() != nullptr &&
         none_of(other.getHeader()->phis(), startsAtZero);
}

} // namespace

Families::Families(const Context &context) : context_(context) {
  // A row that was peeled off a nest looks like a main loop, so the nest must claim it first.
  SmallVector<Loop *, 4> loops = context.loops.getLoopsInPreorder();
  sort(loops, [](const Loop *one, const Loop *other) { return heightOf(*one) > heightOf(*other); });
  for (Loop *loop : loops) {
    const Family *outer = around(loop->getHeader());
    if (outer != nullptr && heightOf(*outer->main) == heightOf(*loop))
      continue;
    std::optional<Family> found = FamilyFinder(*loop, context).find();
    if (!found)
      continue;
    const Family &family = families_.emplace_back(std::move(*found));
    byMain_[loop] = &family;
    for (const BasicBlock *block : family.blocks)
      if (!loop->contains(block))
        around_[block] = &family;
  }
}

bool Families::isLeftOver(const BasicBlock *block) const {
  const Family *family = around(block);
  if (family == nullptr || !family->main->isInnermost())
    return false;
  const Loop *home = context_.loops.getLoopFor(block);
  return home == family->main->getParentLoop() || !mayTakeOver(*home, context_.evolution);
}

bool Families::mayBypassMain(const Family &family) const {
  return family.main->isInnermost() && any_of(family.blocks, [&](const BasicBlock *block) {
           const Loop *home = context_.loops.getLoopFor(block);
           return home != family.main && context_.loops.isLoopHeader(block) &&
                  mayTakeOver(*home, context_.evolution);
         });
}

bool Families::leavesSomeOver(const Loop &loop) const {
  const Family *outer = around(loop.getHeader());
  return loop.isInnermost() &&
         (of(loop) != nullptr || (outer != nullptr && outer->main->isInnermost()));
}

bool Families::choosesMember(const BasicBlock *block) const {
  const auto isTop = [&](const Family &family) { return family.top == block; };
  const Family *family = around(block);
  return any_of(families_, isTop) ||
         (family != nullptr && (family->main->isInnermost() || testsRemainder(*block)));
}

unsigned heightOf(const Loop &loop) {
  unsigned inner = 0;
  for (const Loop *child : loop)
    inner = std::max(inner, heightOf(*child));
  return inner + 1;
}

} // namespace pagehint
