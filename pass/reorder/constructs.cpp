#include "reorder/constructs.h"

#include "analysis/effects.h"
#include "reorder/candidates.h"

#include <llvm/IR/InstIterator.h>
#include <llvm/IR/PatternMatch.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Where the chosen thread goes, and where the others do.
std::pair<BasicBlock *, BasicBlock *> waysFrom(CallInst &begin) {
  using namespace PatternMatch;
  auto *test = begin.hasOneUse() ? dyn_cast<ICmpInst>(begin.user_back()) : nullptr;
  BasicBlock *ifTrue = nullptr;
  BasicBlock *ifFalse = nullptr;
  if (test == nullptr || !test->isEquality() || !test->hasOneUse() ||
      !match(test->getOperand(1), m_Zero()) ||
      !match(begin.getParent()->getTerminator(), m_Br(m_Specific(test), ifTrue, ifFalse)))
    return {};
  return test->getPredicate() == ICmpInst::ICMP_NE ? std::pair(ifTrue, ifFalse)
                                                   : std::pair(ifFalse, ifTrue);
}

} // namespace

std::optional<Construct> Construct::from(CallInst &begin) {
  Construct construct{.begin = &begin};
  const bool isShared = construct.isShared();
  const auto [chosen, others] =
      isShared ? std::pair<BasicBlock *, BasicBlock *>() : waysFrom(begin);
  if (!isShared && (chosen == nullptr || chosen->getSinglePredecessor() == nullptr))
    return std::nullopt;
  auto &code = construct.code;
  code.insert(isShared ? begin.getNextNode() : &chosen->front());
  for (size_t index = 0; index < code.size(); ++index) { // NOLINT(modernize-loop-convert)
    Instruction &instruction = *code[index];
    if (needsTeam(instruction) || isa<ReturnInst, ResumeInst>(instruction)) {
      if (construct.end != nullptr ||
          knownCallOf(instruction) != (isShared ? KnownCall::EndShare : KnownCall::EndSingle))
        return std::nullopt;
      construct.end = &cast<CallInst>(instruction);
    } else if (!instruction.isTerminator()) {
      code.insert(instruction.getNextNode());
    } else {
      for (BasicBlock *next : successors(&instruction))
        code.insert(&next->front());
    }
  }

  const auto hasSideDoor = [&](const Instruction *instruction) {
    return instruction->getPrevNode() == nullptr && instruction->getParent() != chosen &&
           any_of(predecessors(instruction->getParent()), [&](const BasicBlock *block) {
             return !code.contains(const_cast<Instruction *>(block->getTerminator()));
           });
  };
  if (construct.end == nullptr || any_of(code, hasSideDoor))
    return std::nullopt;
  // The chosen thread must come out with the same values as the others.
  if (!isShared &&
      (construct.end->getParent()->getSingleSuccessor() != others || !others->phis().empty()))
    return std::nullopt;
  code.insert(&begin);
  return construct;
}

bool Construct::isShared() const { return knownCallOf(*begin) == KnownCall::BeginShare; }

SmallVector<CallInst *, 2> callsOf(KnownCall kind, Function &function) {
  SmallVector<CallInst *, 2> calls;
  for (Instruction &instruction : instructions(function))
    if (knownCallOf(instruction) == kind)
      calls.push_back(&cast<CallInst>(instruction));
  return calls;
}

bool needsTeam(const Instruction &instruction) {
  return is_contained({KnownCall::BeginShare, KnownCall::EndShare, KnownCall::BeginSingle,
                       KnownCall::EndSingle, KnownCall::Barrier},
                      knownCallOf(instruction));
}

bool isRegion(const Function &function) {
  return any_of(function.users(), [](const User *user) {
    return isa<Instruction>(user) && knownCallOf(*cast<Instruction>(user)) == KnownCall::Fork;
  });
}

OrRefusal<Function *> regionOf(const CallInst &fork) {
  auto *region = dyn_cast<Function>(fork.getOperand(RegionOperand));
  if (region == nullptr || !mayInstrument(*region) || !isa<Constant>(fork.getArgOperand(0)) ||
      !std::ranges::equal(drop_begin(region->getFunctionType()->params(), IdParameters),
                          drop_begin(fork.args(), RegionOperand + 1), {}, {},
                          [](const Use &argument) { return argument->getType(); }))
    return refuse(Hindrance::CannotDuplicate, fork);
  // A clause such as num_threads is a call before this one, and would apply to the next.
  for (const Instruction &other : instructions(*fork.getFunction()))
    if (knownCallOf(other) == KnownCall::ForkClause)
      return refuse(Hindrance::Clause, other);
  return region;
}

} // namespace pagehint
