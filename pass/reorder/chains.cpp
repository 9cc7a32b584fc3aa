#include "reorder/chains.h"

#include "analysis/deferral.h"
#include "analysis/effects.h"
#include "analysis/known_calls.h"
#include "analysis/movement.h"
#include "opt_out.h"

#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Whether calls may go straight to this definition, and nests outlive its frame.
bool mayBeCrossed(const Function &function) {
  const Module &module = *function.getParent();
  const bool isThisOne =
      function.isDSOLocal() || function.hasLinkOnceODRLinkage() || function.hasWeakODRLinkage() ||
      module.getPIELevel() != PIELevel::Default || module.getPICLevel() == PICLevel::NotPIC;
  return isThisOne && !function.isInterposable() && mayOutliveFrame(function);
}

/// A gather has too many addresses to announce. What waits may come after any load, so one of a
/// flag that a handler or another thread sets is like the rest.
bool isCheckable(const Instruction &instruction) {
  if (const auto *load = dyn_cast<LoadInst>(&instruction))
    return load->getPointerAddressSpace() == 0 && !load->getType()->isScalableTy();
  return isPlainAccess(instruction) &&
         sidesOf(instruction).front().pointer->getType()->isPointerTy();
}

/// The test that chooses a split region reads variables that no nest writes.
bool asksRuntime(const Instruction &instruction) {
  return isa<LoadInst>(instruction) && isDeferral(instruction) && instruction.isAtomic();
}

/// The runtime keeps errno in the program's order.
bool needsNoCheck(const Instruction &instruction, const TargetLibraryInfo &library) {
  return isa<BranchInst, SwitchInst>(instruction) ||
         (!instruction.isTerminator() && isPure(instruction)) ||
         is_contained({KnownCall::TeamQuery, KnownCall::EndShare, KnownCall::BeginSingle,
                       KnownCall::EndSingle},
                      knownCallOf(instruction)) ||
         onlySetsErrno(instruction, library) || asksRuntime(instruction) ||
         (isa<AllocaInst>(instruction) && cast<AllocaInst>(instruction).isStaticAlloca());
}

/// A loop that calls a step for each grid or patch stores no numbers itself.
bool goesOverBlocks(const Loop &loop) {
  return !anyInstruction(loop, [](const Instruction &one) {
    return any_of(sidesOf(one), [](const Side &side) {
      return side.isWrite && (side.type == nullptr || side.type->isFPOrFPVectorTy()) &&
             !isa<AllocaInst>(getUnderlyingObject(side.pointer));
    });
  });
}

Instruction *after(CallBase &call) {
  return isa<InvokeInst>(call) ? &cast<InvokeInst>(call).getNormalDest()->front()
                               : call.getNextNode();
}

/// The flow of control between instructions, through calls and over nests. An instruction that
/// waiting nests cannot pass has no successor.
class FlowGraph {
public:
  FlowGraph(const NestsByFunction &nests, const Twins &twins, FunctionAnalysisManager &analyses)
      : twins_(twins) {
    findFunctions(nests);
    for (Function *function : make_first_range(nests))
      addEdges(Context::of(*function, analyses));
  }

  Chains chains() const;

private:
  using Instructions = SmallVector<Instruction *, 1>;
  using Loops = SmallPtrSet<const Loop *, 8>;

  void findFunctions(const NestsByFunction &nests);
  Loops findTimeLoops(const Context &context) const;
  void addEdges(const Context &context);
  void addInstruction(Instruction &instruction, const Context &context);
  Instructions successorsOf(Instruction &instruction, const Context &context) const;
  DenseSet<const Instruction *> leadingToLargeNests(bool throughTwins) const;

  const Twins &twins_;
  /// Those with nests, and those that call them.
  SetVector<Function *> functions_;
  DenseMap<const Function *, SmallVector<CallBase *, 2>> callsOf_;
  DenseSet<const Instruction *> calls_;
  DenseSet<const Instruction *> farCalls_;
  /// The far calls that are taken to hold large nests.
  SmallVector<CallBase *> steps_;
  /// Large nests may follow these in an unknown caller.
  SmallVector<const Instruction *> openReturns_;
  DenseSet<const Instruction *> idle_;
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

/// Checking each access of a loop without nests would cost more than any wavefront could gain. A
/// copy runs only near large nests, so there a loop may go through the tiles of a mesh.
FlowGraph::Loops FlowGraph::findTimeLoops(const Context &context) const {
  Function &function = context.function;
  const bool isCopy = twins_.contains(&function) && twins_.lookup(&function) != &function;
  Movement movement(context);
  DenseMap<const Loop *, bool> sweeps;
  const auto isSweep = [&](const Loop *loop) {
    const auto [known, isNew] = sweeps.try_emplace(loop);
    return known->second = isNew ? movement.isSweep(*loop) : known->second;
  };
  Loops timeLoops;
  for (const Instruction &instruction : instructions(function)) {
    const Nest *nest = nestAt_.lookup(&instruction);
    const Loop *home = context.loops.getLoopFor(instruction.getParent());
    if (home == nullptr || timeLoops.contains(home))
      continue;
    if (nest != nullptr ? nest->kind != Nest::Kind::Statement
                        : calls_.contains(&instruction) ||
                              (mayBeStep(instruction, context.library) &&
                               (isCopy || !isSweep(home) || goesOverBlocks(*home))))
      for (const Loop *loop = home; loop != nullptr; loop = loop->getParentLoop())
        timeLoops.insert(loop);
  }
  return timeLoops;
}

void FlowGraph::addEdges(const Context &context) {
  const Loops timeLoops = findTimeLoops(context);
  if (timeLoops.empty() && !functions_.contains(&context.function) &&
      !twins_.contains(&context.function))
    return;
  const auto isOpen = [&](const BasicBlock *block) {
    const Loop *home = context.loops.getLoopFor(block);
    return home == nullptr || timeLoops.contains(home);
  };
  for (BasicBlock &block : context.function)
    if (isOpen(&block))
      for (Instruction &instruction : block)
        if (!instruction.isTerminator() || nestAt_.contains(&instruction) ||
            all_of(successors(&block), isOpen))
          addInstruction(instruction, context);
}

void FlowGraph::addInstruction(Instruction &instruction, const Context &context) {
  const Loop *home = context.loops.getLoopFor(instruction.getParent());
  const bool isTwin = twins_.contains(&context.function);
  if (isTwin && isa<ReturnInst>(instruction))
    openReturns_.push_back(&instruction);
  if (needsNoCheck(instruction, context.library))
    idle_.insert(&instruction);
  if (!calls_.contains(&instruction) && isFarCall(instruction, context.library)) {
    if (isTurnedOff(Feature::Reordering, instruction, home))
      return;
    farCalls_.insert(&instruction);
    if ((isTwin || home != nullptr || callsOf_.contains(&context.function)) &&
        mayBeStep(instruction, context.library))
      steps_.push_back(cast<CallBase>(&instruction));
  }
  Instructions next = successorsOf(instruction, context);
  for (const Instruction *successor : next)
    predecessors_[successor].push_back(&instruction);
  successors_[&instruction] = std::move(next);
}

FlowGraph::Instructions FlowGraph::successorsOf(Instruction &instruction,
                                                const Context &context) const {
  if (const Nest *nest = nestAt_.lookup(&instruction))
    return {nest->next()};
  if (calls_.contains(&instruction))
    return {&cast<CallBase>(instruction).getCalledFunction()->front().front()};
  Instructions next;
  if (isa<ReturnInst>(instruction))
    for (CallBase *call : callsOf_.lookup(instruction.getFunction()))
      next.push_back(after(*call));
  else if (isa<BranchInst, SwitchInst>(instruction))
    for (BasicBlock *block : successors(&instruction))
      next.push_back(&block->front());
  else if (mayBePassed(instruction, context.library))
    next.push_back(isa<CallBase>(instruction) ? after(cast<CallBase>(instruction))
                                              : instruction.getNextNode());
  return next;
}

DenseSet<const Instruction *> FlowGraph::leadingToLargeNests(bool throughTwins) const {
  DenseSet<const Instruction *> found;
  SmallVector<const Instruction *> work;
  for (const auto &[first, nest] : nestAt_)
    if (nest->mayBeLarge)
      work.push_back(first);
  if (throughTwins) {
    append_range(work, steps_);
    append_range(work, openReturns_);
  }
  while (!work.empty())
    if (const Instruction *instruction = work.pop_back_val();
        (throughTwins || !farCalls_.contains(instruction)) && found.insert(instruction).second)
      append_range(work, predecessors_.lookup(instruction));
  return found;
}

/// Follows control from wherever a chain could start, for as long as a large nest may lie ahead.
Chains FlowGraph::chains() const {
  const DenseSet<const Instruction *> useful = leadingToLargeNests(true);
  const DenseSet<const Instruction *> usefulHere = leadingToLargeNests(false);
  const auto traitsOf = [&](const Nest &nest) {
    if (nest.computedResultCount > 0 || !useful.contains(nest.next()))
      return PAGEHINT_NEST_LAST;
    return usefulHere.contains(nest.next()) ? 0 : PAGEHINT_NEST_ALONE;
  };
  Chains chains;
  const auto cross = [&](Function *function) {
    chains.crossed[function] = callsOf_.lookup(function);
  };
  SetVector<Instruction *> reached;
  for (const auto &[first, nest] : nestAt_)
    if (nest->mayBeTiled || (nest->mayBeLarge && traitsOf(*nest) != PAGEHINT_NEST_LAST))
      reached.insert(nest->first);
  for (CallBase *step : steps_)
    if (useful.contains(after(*step)))
      reached.insert(step);
  for (Function *twin : make_first_range(twins_)) {
    reached.insert(&twin->front().front());
    cross(twin);
  }

  for (size_t index = 0; index < reached.size(); ++index) { // NOLINT(modernize-loop-convert)
    Instruction *instruction = reached[index];
    const Nest *nest = nestAt_.lookup(instruction);
    const bool isIdle =
        nest == nullptr && idle_.contains(instruction) && !calls_.contains(instruction);
    if (!isIdle && !useful.contains(instruction)) {
      chains.barriers.push_back(instruction);
      continue;
    }
    if ((calls_.contains(instruction) || farCalls_.contains(instruction)) &&
        cast<CallBase>(instruction)->hasByValArgument())
      chains.checks.push_back(instruction);
    if (nest != nullptr) {
      chains.links.push_back({nest, traitsOf(*nest)});
    } else if (calls_.contains(instruction)) {
      cross(cast<CallBase>(instruction)->getCalledFunction());
    } else if (farCalls_.contains(instruction)) {
      chains.farCalls.push_back(cast<CallBase>(instruction));
    } else if (!isIdle) {
      chains.checks.push_back(instruction);
      if (isa<ReturnInst>(instruction))
        cross(instruction->getFunction());
    }
    const Instructions next = successors_.lookup(instruction);
    reached.insert(next.begin(), next.end());
  }
  return chains;
}

} // namespace

Chains findChains(const NestsByFunction &nests, const Twins &twins,
                  FunctionAnalysisManager &analyses) {
  return FlowGraph(nests, twins, analyses).chains();
}

bool mayBePassed(const Instruction &instruction, const TargetLibraryInfo &library) {
  return needsNoCheck(instruction, library) || isCheckable(instruction) ||
         isa<ReturnInst>(instruction) || instruction.isLifetimeStartOrEnd() ||
         is_contained({KnownCall::MoveAllocation, KnownCall::Barrier}, knownCallOf(instruction)) ||
         rolesOf(instruction) || isFarCall(instruction, library);
}

bool mayOutliveFrame(const Function &function) {
  const auto dependsOnFrame = [](const Instruction &instruction) {
    const auto *local = dyn_cast<AllocaInst>(&instruction);
    const auto *intrinsic = dyn_cast<IntrinsicInst>(&instruction);
    return (local != nullptr &&
            (!local->isStaticAlloca() || local->getAllocatedType()->isScalableTy())) ||
           (intrinsic != nullptr &&
            is_contained({Intrinsic::returnaddress, Intrinsic::frameaddress},
                         intrinsic->getIntrinsicID()));
  };
  return !function.isVarArg() && none_of(instructions(function), dependsOnFrame);
}

} // namespace pagehint
