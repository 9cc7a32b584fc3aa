#include "reorder/candidates.h"

#include "analysis/effects.h"
#include "analysis/movement.h"
#include "analysis/rounding.h"
#include "llvm_adapter.h"
#include "opt_out.h"
#include "page_hint_pass.h"
#include "reorder/parallel_loops.h"
#include "reorder/region_splitting.h"
#include "reorder/statements.h"
#include "reorder/stored_results.h"
#include "reorder/tiling.h"

#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Less is a structure or a descriptor, rather than a row.
constexpr uint64_t FewestBulkBytes = 256;
constexpr size_t MostCopiedInstructions = 16000;

std::optional<Refusal> hindranceIn(ArrayRef<BasicBlock *> blocks,
                                   const TargetLibraryInfo *library) {
  size_t count = 0;
  for (const BasicBlock *block : blocks)
    for (const Instruction &instruction : *block) {
      const auto *call = dyn_cast<CallBase>(&instruction);
      if (instruction.isAtomic() || instruction.isVolatile())
        return refuse(Hindrance::Synchronization, instruction);
      if (isa<ReturnInst, UnreachableInst>(instruction))
        return refuse(Hindrance::EarlyExit, instruction);
      if (!isPure(instruction) && !isPlainAccess(instruction) &&
          !isa<BranchInst, SwitchInst>(instruction) &&
          (library == nullptr ||
           !(onlySetsErrno(instruction, *library) || instruction.isLifetimeStartOrEnd())))
        return refuse(Hindrance::Call, instruction);
      if (++count > MostCopiedInstructions || instruction.getType()->isTokenTy() ||
          (call != nullptr && (call->isConvergent() || call->cannotDuplicate())))
        return refuse(Hindrance::CannotDuplicate, instruction);
    }
  return std::nullopt;
}

/// `times` is how often the loop is entered. No iteration is taken to move by less than 16 bytes.
bool mayBeLarge(const Loop &loop, ScalarEvolution &evolution, uint64_t times = 1) {
  uint64_t bytes = 16;
  for (const BasicBlock *block : loop.blocks())
    for (const Instruction &instruction : *block)
      for (const Side &side : sidesOf(instruction))
        if (side.type == nullptr)
          return true;
        else if (loop.isInnermost())
          bytes += instruction.getDataLayout().getTypeStoreSize(side.type).getKnownMinValue();
  const unsigned trips = evolution.getSmallConstantMaxTripCount(&loop);
  return trips == 0 || times * trips * bytes >= PAGEHINT_MIN_PAGED_BYTES ||
         any_of(loop,
                [&](const Loop *inner) { return mayBeLarge(*inner, evolution, times * trips); });
}

/// In a[component][y][x], a band of the outer loop would be a large part of the array. The loops
/// inside it sweep their planes side by side instead.
bool goesOverComponents(const Loop &loop, ScalarEvolution &evolution) {
  constexpr unsigned MostComponents = 12;
  const unsigned trips = evolution.getSmallConstantTripCount(&loop);
  return trips != 0 && trips <= MostComponents &&
         any_of(loop, [&](const Loop *inner) { return mayBeLarge(*inner, evolution); });
}

bool isArrayStore(const StoreInst &store) {
  const Value *pointer = store.getPointerOperand();
  return isPlainAccess(store) && store.getValueOperand()->getType()->isFPOrFPVectorTy() &&
         !isa<AllocaInst>(getUnderlyingObject(pointer)) && !isa<GlobalVariable>(pointer);
}

Nest statementOf(Instruction &store) {
  return {
      .kind = Nest::Kind::Statement, .first = Statement::gather({&store}).first, .last = &store};
}

std::optional<Nest> nestEndingAt(Instruction &last, FunctionAnalysisManager &analyses) {
  const auto nest = [&](Nest::Kind kind, bool mayBeLarge) {
    return Nest{.kind = kind, .first = &last, .last = &last, .mayBeLarge = mayBeLarge};
  };
  if (auto *store = dyn_cast<StoreInst>(&last); store != nullptr && isArrayStore(*store))
    return statementOf(last);
  if (const auto *bulk = dyn_cast<MemIntrinsic>(&last); bulk != nullptr && isPlainAccess(last)) {
    const auto *length = dyn_cast<ConstantInt>(bulk->getLength());
    const uint64_t bytes = length != nullptr ? length->getZExtValue() : UINT64_MAX;
    if (bytes >= FewestBulkBytes)
      return nest(Nest::Kind::BulkCall, bytes >= PAGEHINT_MIN_PAGED_BYTES);
  }
  if (knownCallOf(last) == KnownCall::Assignment && last.use_empty())
    return nest(Nest::Kind::Assignment, true);
  if (knownCallOf(last) == KnownCall::Fork && !isPassedOver(last)) {
    Nest parallel = nest(Nest::Kind::ParallelLoop, true);
    parallel.mayBeTiled = hasLoopToTile(last, analyses);
    return parallel;
  }
  return std::nullopt;
}

class NestFinder {
public:
  NestFinder(const Context &context, ReorderRemarks &remarks)
      : context_(context), remarks_(remarks), description_(context), movement_(context) {}

  std::vector<Nest> find() && {
    visit(to_vector(reverse(context_.loops)));
    Stores ofResults;
    for (Nest &nest : nests_) {
      if (nest.computedResultCount > 0 && nest.mayBeLarge)
        storeResults(nest, inSweeps_, context_, ofResults);
      for (Instruction &instruction : make_range(nest.exit->begin(), nest.next()->getIterator()))
        remainders_.insert(&instruction);
    }
    SmallVector<Instruction *> others;
    for (Instruction &instruction : instructions(context_.function))
      if (isa<StoreInst, CallInst>(instruction) && !inSweeps_.contains(instruction.getParent()) &&
          !remainders_.contains(&instruction) && !isOff(instruction))
        others.push_back(&instruction);
    for (Instruction *instruction : others)
      if (const std::optional<Nest> nest = ofResults.contains(instruction)
                                               ? statementOf(*instruction)
                                               : nestEndingAt(*instruction, context_.analyses);
          nest && maySplitBefore(*nest->first) && maySplitBefore(*nest->next()))
        nests_.push_back(*nest);
    return std::move(nests_);
  }

private:
  bool isOff(const Instruction &instruction) const {
    return isTurnedOff(Feature::Reordering, instruction,
                       context_.loops.getLoopFor(instruction.getParent()));
  }

  /// The other members of a family are left until its main loop has had its turn.
  void visit(ArrayRef<Loop *> loops) {
    for (const bool takesMembers : {false, true})
      for (Loop *loop : loops) {
        if (inSweeps_.contains(loop->getHeader()) ||
            (description_.families().around(loop->getHeader()) != nullptr) != takesMembers)
          continue;
        if (movement_.isSweep(*loop) && !goesOverComponents(*loop, context_.evolution))
          add(*loop);
        else
          visit(loop->getSubLoops());
      }
  }

  /// Only a main loop is cut into bands. So where another member may have to do all the work, each
  /// is a nest by itself, unless a result passes from one to the next.
  const Family *familyOf(const Loop &loop) const {
    const Family *family = description_.families().of(loop);
    const auto isSum = [&](PHINode &phi) { return phi.getType()->isFPOrFPVectorTy(); };
    return family != nullptr && description_.families().mayBypassMain(*family) &&
                   none_of(loop.getHeader()->phis(), isSum)
               ? nullptr
               : family;
  }

  void add(Loop &loop) {
    inSweeps_.insert(loop.block_begin(), loop.block_end());
    const Family *family = familyOf(loop);
    if (family != nullptr)
      inSweeps_.insert(family->blocks.begin(), family->blocks.end());
    if (any_of(loop.blocks(),
               [&](const BasicBlock *block) { return isOff(*block->getTerminator()); }))
      return;
    // A remainder is no reason for its own main loop to wait.
    const bool isLarge = mayBeLarge(loop, context_.evolution) &&
                         description_.families().around(loop.getHeader()) == nullptr;
    OrRefusal<Nest> nest = nestAround(loop, family, description_);
    // The prologue of one loop can look like the remainder of the loop before it.
    if (nest && any_of(nests_, [&](const Nest &other) { return nest->overlaps(other); }))
      nest = refuse(Hindrance::CannotDuplicate, *nest->first);
    if (!nest) {
      if (isLarge)
        remarks_.onRefusal(loop, nest.refusal());
      return;
    }
    nest->mayBeLarge = isLarge;
    nest->mayBeTiled =
        isLarge && nest->computedResultCount == 0 && findLoopToTile(loop, description_) != nullptr;
    nests_.push_back(std::move(*nest));
  }

  const Context &context_;
  ReorderRemarks &remarks_;
  Description description_;
  Movement movement_;
  SmallPtrSet<const BasicBlock *, 16> inSweeps_;
  SmallPtrSet<const Instruction *, 16> remainders_;
  std::vector<Nest> nests_;
};

} // namespace

bool mayInstrument(const Function &function) {
  constexpr std::array Forbidding{Attribute::OptimizeNone, Attribute::Naked, Attribute::StrictFP,
                                  Attribute::PresplitCoroutine};
  const auto forbids = [](const BasicBlock &block) {
    return block.hasAddressTaken() || isa<CallBrInst>(block.getTerminator()) ||
           block.getTerminatingMustTailCall() != nullptr;
  };
  return !function.isDeclarationForLinker() && !function.hasFnAttribute(DoneAttribute) &&
         none_of(Forbidding, [&](auto kind) { return function.hasFnAttribute(kind); }) &&
         !isSanitized(function) && none_of(function, forbids) &&
         !function.callsFunctionThatReturnsTwice();
}

std::vector<Nest> findNests(const Context &context, ReorderRemarks &remarks) {
  return NestFinder(context, remarks).find();
}

std::vector<Nest> findCallNests(const Context &context) {
  std::vector<Nest> nests;
  for (Instruction &call : make_filter_range(instructions(context.function), IsaPred<CallInst>))
    if (!isTurnedOff(Feature::Reordering, call, context.loops.getLoopFor(call.getParent())))
      if (const std::optional<Nest> nest = nestEndingAt(call, context.analyses);
          nest && maySplitBefore(call) && maySplitBefore(*nest->next()))
        nests.push_back(*nest);
  return nests;
}

OrRefusal<Nest> nestAround(Loop &loop, const Family *family, const Description &description) {
  const TargetLibraryInfo *library = &description.context().library;
  if (const std::optional<Refusal> refusal = hindranceOf(loop, library))
    return *refusal;
  Nest nest{.kind = Nest::Kind::Loop,
            .first = loop.getLoopPreheader()->getTerminator(),
            .loop = &loop,
            .blocks = SmallVector<BasicBlock *, 0>(loop.blocks()),
            .exit = loop.getExitBlock()};
  if (family != nullptr) {
    if (const std::optional<Refusal> refusal = hindranceIn(family->blocks, library))
      return *refusal;
    if (!isa<BranchInst>(family->top->getTerminator()))
      return refuse(Hindrance::CannotDuplicate, *family->top->getTerminator());
    nest.first = family->top->getTerminator();
    nest.blocks.assign(family->blocks.begin(), family->blocks.end());
    nest.exit = family->exit;
    SmallSetVector<BasicBlock *, 4> sources;
    for (BasicBlock *source : predecessors(nest.exit))
      if (source == family->top || is_contained(nest.blocks, source))
        sources.insert(source);
    if (!all_of(predecessors(nest.exit),
                [&](BasicBlock *source) { return sources.contains(source); }))
      nest.exit =
          SplitBlockPredecessors(nest.exit, sources.getArrayRef(), ".nest",
                                 &description.context().dominators, &description.context().loops);
    else if (Instruction *last = family->lastInExit;
             last != nullptr && maySplitBefore(*last->getNextNode()) &&
             all_of(make_range(nest.exit->begin(), last->getIterator()),
                    [](const Instruction &one) { return isPure(one) || isPlainAccess(one); }))
      nest.last = isPlainAccess(*last) ? last : nullptr;
  }
  for (const BasicBlock *block : nest.blocks)
    if (description.families().choosesMember(block))
      nest.choosers.push_back(block);
  const SmallVector<Instruction *, 0> code = nest.instructions();
  nest.localArrays = findLocalArrays(loop, code, description.context());
  for (Instruction *one : code)
    if (one->isLifetimeStartOrEnd() && none_of(nest.localArrays, [&](const LocalArray &array) {
          return array.variable == objectOfLifetime(*one);
        }))
      return refuse(Hindrance::LocalArray, *one);
  nest.computedResultCount = nest.computedResults(description.context().evolution).size();
  return nest;
}

std::optional<Refusal> hindranceOf(const Loop &loop, const TargetLibraryInfo *library) {
  if (const std::optional<Refusal> refusal = hindranceIn(loop.getBlocks(), library))
    return refusal;
  if (!loop.isLoopSimplifyForm())
    return refuse(Hindrance::CannotDuplicate, *loop.getHeader()->getTerminator());
  for (const BasicBlock *block : loop.blocks())
    if (loop.isLoopExiting(block) != (block == loop.getLoopLatch()) ||
        (block == loop.getLoopLatch() && !isa<BranchInst>(block->getTerminator())))
      return refuse(Hindrance::EarlyExit, *block->getTerminator());
  return std::nullopt;
}

} // namespace pagehint
