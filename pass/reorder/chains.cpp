#include "reorder/chains.h"

#include "analysis/effects.h"

#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Whether calls may go straight to this definition, and nests outlive its frame.
bool mayBeCrossed(const Function &function) {
  const Module &module = *function.getParent();
  const bool isThisOne =
      function.isDSOLocal() || function.hasLinkOnceODRLinkage() || function.hasWeakODRLinkage() ||
      module.getPIELevel() != PIELevel::Default || module.getPICLevel() == PICLevel::NotPIC;
  const auto dependsOnFrame = [](const Instruction &instruction) {
    const auto *local = dyn_cast<AllocaInst>(&instruction);
    const auto *intrinsic = dyn_cast<IntrinsicInst>(&instruction);
    return (local != nullptr &&
            (!local->isStaticAlloca() || local->getAllocatedType()->isScalableTy())) ||
           (intrinsic != nullptr &&
            is_contained({Intrinsic::returnaddress, Intrinsic::frameaddress},
                         intrinsic->getIntrinsicID()));
  };
  return isThisOne && !function.isInterposable() && !function.isVarArg() &&
         none_of(function.args(), std::mem_fn(&Argument::hasPassPointeeByValueCopyAttr)) &&
         none_of(instructions(function), dependsOnFrame);
}

/// A gather has too many addresses to announce.
bool isCheckable(const Instruction &instruction) {
  return isPlainAccess(instruction) &&
         sidesOf(instruction).front().pointer->getType()->isPointerTy();
}

/// The flow of control between instructions, through calls and over nests. An instruction that
/// waiting nests cannot pass has no successor.
class FlowGraph {
public:
  FlowGraph(const NestsByFunction &nests, FunctionAnalysisManager &analyses) {
    findFunctions(nests);
    for (Function *function : functions_)
      addEdges(Context::of(*function, analyses));
  }

  Chains chains() const;

private:
  using Instructions = SmallVector<Instruction *, 1>;

  void findFunctions(const NestsByFunction &nests);
  void addEdges(const Context &context);
  Instructions successorsOf(Instruction &instruction, const Context &context) const;
  DenseSet<const Instruction *> leadingToLargeNests() const;

  /// Those with nests, and those that call them.
  SetVector<Function *> functions_;
  DenseMap<const Function *, SmallVector<CallBase *, 2>> callsOf_;
  DenseSet<const Instruction *> calls_;
  MapVector<const Instruction *, const Nest *> nestAt_;
  DenseMap<const Instruction *, Instructions> successors_;
  DenseMap<const Instruction *, Instructions> predecessors_;
};

void FlowGraph::findFunctions(const NestsByFunction &nests) {
  for (const auto &[function, own] : nests) {
    for (const Nest &nest : own)
      nestAt_[nest.first] = &nest;
    if (any_of(own, [](const Nest &nest) { return nest.kind != Nest::Kind::Statement; }))
      functions_.insert(function);
  }
  for (size_t index = 0; index < functions_.size(); ++index) { // NOLINT(modernize-loop-convert)
    Function &callee = *functions_[index];
    if (callee.use_empty() || !mayBeCrossed(callee))
      continue;
    for (const Use &use : callee.uses()) {
      auto *call = dyn_cast<CallBase>(use.getUser());
      if (call == nullptr || !call->isCallee(&use) || call->getCalledFunction() != &callee ||
          call->hasOperandBundles() || !nests.contains(call->getFunction()))
        continue;
      callsOf_[&callee].push_back(call);
      calls_.insert(call);
      functions_.insert(call->getFunction());
    }
  }
}

/// Checking each access of a loop without nests would cost more than any wavefront could gain.
void FlowGraph::addEdges(const Context &context) {
  Function &function = context.function;
  const LoopInfo &loops = context.loops;
  SmallPtrSet<const Loop *, 8> timeLoops{nullptr};
  for (const Instruction &instruction : instructions(function)) {
    const Nest *nest = nestAt_.lookup(&instruction);
    if (nest != nullptr ? nest->kind != Nest::Kind::Statement : calls_.contains(&instruction))
      for (const Loop *loop = loops.getLoopFor(instruction.getParent()); loop != nullptr;
           loop = loop->getParentLoop())
        timeLoops.insert(loop);
  }
  const auto isOpen = [&](const BasicBlock *block) {
    return timeLoops.contains(loops.getLoopFor(block));
  };
  for (BasicBlock &block : function) {
    if (!isOpen(&block))
      continue;
    for (Instruction &instruction : block) {
      if (instruction.isTerminator() && !nestAt_.contains(&instruction) &&
          !all_of(successors(&block), isOpen))
        continue;
      Instructions next = successorsOf(instruction, context);
      for (const Instruction *successor : next)
        predecessors_[successor].push_back(&instruction);
      successors_[&instruction] = std::move(next);
    }
  }
}

FlowGraph::Instructions FlowGraph::successorsOf(Instruction &instruction,
                                                const Context &context) const {
  if (const Nest *nest = nestAt_.lookup(&instruction))
    return {nest->next()};
  if (calls_.contains(&instruction))
    return {&cast<CallBase>(instruction).getCalledFunction()->front().front()};
  Instructions next;
  if (isa<ReturnInst>(instruction)) {
    for (CallBase *call : callsOf_.lookup(instruction.getFunction()))
      next.push_back(isa<InvokeInst>(call) ? &cast<InvokeInst>(call)->getNormalDest()->front()
                                           : call->getNextNode());
  } else if (isa<BranchInst, SwitchInst>(instruction)) {
    for (BasicBlock *block : successors(&instruction))
      next.push_back(&block->front());
  } else if (!instruction.isTerminator() &&
             (isPure(instruction) || isCheckable(instruction) ||
              knownCallOf(instruction) == KnownCall::MoveAllocation ||
              instruction.isLifetimeStartOrEnd() || onlySetsErrno(instruction, context.library) ||
              (isa<AllocaInst>(instruction) && cast<AllocaInst>(instruction).isStaticAlloca()))) {
    next.push_back(instruction.getNextNode());
  }
  return next;
}

DenseSet<const Instruction *> FlowGraph::leadingToLargeNests() const {
  DenseSet<const Instruction *> found;
  SmallVector<const Instruction *> work;
  for (const auto &[first, nest] : nestAt_)
    if (nest->mayBeLarge)
      work.push_back(first);
  while (!work.empty())
    if (const Instruction *instruction = work.pop_back_val(); found.insert(instruction).second)
      append_range(work, predecessors_.lookup(instruction));
  return found;
}

/// Follows control from each nest that could start a chain, for as long as a large one lies ahead.
Chains FlowGraph::chains() const {
  const DenseSet<const Instruction *> useful = leadingToLargeNests();
  const auto isLast = [&](const Nest &nest) {
    return nest.hasResults || !useful.contains(nest.next());
  };
  SetVector<Instruction *> reached;
  for (const auto &[first, nest] : nestAt_)
    if (nest->mayBeTiled || (nest->mayBeLarge && !isLast(*nest)))
      reached.insert(nest->first);

  Chains chains;
  const auto cross = [&](Function *function) {
    chains.crossed[function] = callsOf_.lookup(function);
  };
  for (size_t index = 0; index < reached.size(); ++index) { // NOLINT(modernize-loop-convert)
    Instruction *instruction = reached[index];
    const Instructions next = successors_.lookup(instruction);
    const Nest *nest = nestAt_.lookup(instruction);
    const bool isIdle = nest == nullptr && !next.empty() && !calls_.contains(instruction) &&
                        !isa<ReturnInst>(instruction) &&
                        (isPure(*instruction) || isa<AllocaInst>(instruction));
    if (!isIdle && !useful.contains(instruction)) {
      chains.barriers.push_back(instruction);
      continue;
    }
    if (nest != nullptr) {
      chains.links.push_back({nest, isLast(*nest)});
    } else if (calls_.contains(instruction)) {
      cross(cast<CallBase>(instruction)->getCalledFunction());
    } else if (!isIdle) {
      chains.checks.push_back(instruction);
      if (isa<ReturnInst>(instruction))
        cross(instruction->getFunction());
    }
    reached.insert(next.begin(), next.end());
  }
  return chains;
}

} // namespace

Chains findChains(const NestsByFunction &nests, FunctionAnalysisManager &analyses) {
  return FlowGraph(nests, analyses).chains();
}

} // namespace pagehint
