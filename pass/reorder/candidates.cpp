#include "reorder/candidates.h"

#include "analysis/loop_legality.h"
#include "opt_out.h"
#include "page_hint_pass.h"
#include "reorder/movement.h"
#include "reorder/parallel_loops.h"
#include "reorder/reorder_remarks.h"
#include "reorder/statements.h"
#include "reorder/tiling.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Less is a structure or a descriptor, rather than a row.
constexpr uint64_t FewestBulkBytes = 256;

bool mayBeLarge(const Loop &loop, ScalarEvolution &evolution, uint64_t bytes = 16) {
  const unsigned trips = evolution.getSmallConstantMaxTripCount(&loop);
  const auto isLargeCall = [](const Instruction &call) { return isa<MemIntrinsic>(call); };
  return trips == 0 || bytes * trips >= PAGEHINT_MIN_PAGED_BYTES ||
         anyInstruction(loop, isLargeCall) || any_of(loop, [&](const Loop *inner) {
           return mayBeLarge(*inner, evolution, bytes * trips);
         });
}

bool hasResults(const Loop &loop) {
  return any_of(loop.getExitBlock()->phis(),
                [&](const PHINode &phi) { return !loop.isLoopInvariant(phi.getIncomingValue(0)); });
}

bool isArrayStore(const StoreInst &store) {
  const Value *pointer = store.getPointerOperand();
  return store.isSimple() && store.getPointerAddressSpace() == 0 &&
         store.getValueOperand()->getType()->isFPOrFPVectorTy() &&
         !isa<AllocaInst>(getUnderlyingObject(pointer)) && !isa<GlobalVariable>(pointer);
}

std::optional<Nest> nestEndingAt(Instruction &last, FunctionAnalysisManager &analyses) {
  const auto nest = [&](Nest::Kind kind, bool mayBeLarge) {
    return Nest{.kind = kind, .first = &last, .last = &last, .mayBeLarge = mayBeLarge};
  };
  if (auto *store = dyn_cast<StoreInst>(&last); store != nullptr && isArrayStore(*store))
    return Nest{
        .kind = Nest::Kind::Statement, .first = Statement::gather(*store).first, .last = store};
  if (const auto *bulk = dyn_cast<MemIntrinsic>(&last); bulk != nullptr && isPlainAccess(last)) {
    const auto *length = dyn_cast<ConstantInt>(bulk->getLength());
    const uint64_t bytes = length != nullptr ? length->getZExtValue() : UINT64_MAX;
    if (bytes >= FewestBulkBytes)
      return nest(Nest::Kind::BulkCall, bytes >= PAGEHINT_MIN_PAGED_BYTES);
  }
  if (isa<CallInst>(last) && last.use_empty() && calls(last, "_FortranAAssign"))
    return nest(Nest::Kind::Assignment, true);
  if (startsParallelLoop(last)) {
    Nest parallel = nest(Nest::Kind::ParallelLoop, true);
    parallel.mayBeTiled = hasLoopToTile(last, analyses);
    return parallel;
  }
  return std::nullopt;
}

class NestFinder {
public:
  explicit NestFinder(const Context &context) : context_(context), movement_(context) {}

  std::vector<Nest> find() && {
    for (Loop *loop : reverse(context_.loops))
      visit(*loop);
    SmallVector<Instruction *> others;
    for (Instruction &instruction : instructions(context_.function))
      if (isa<StoreInst, CallInst>(instruction) && !inSweeps_.contains(instruction.getParent()) &&
          !isSkipped(instruction, context_.loops.getLoopFor(instruction.getParent())))
        others.push_back(&instruction);
    for (Instruction *instruction : others)
      if (const std::optional<Nest> nest = nestEndingAt(*instruction, context_.analyses))
        nests_.push_back(*nest);
    return std::move(nests_);
  }

private:
  void visit(Loop &loop) {
    if (!movement_.isSweep(loop)) {
      for (Loop *inner : loop)
        visit(*inner);
      return;
    }
    inSweeps_.insert(loop.block_begin(), loop.block_end());
    if (anyInstruction(loop, [&](const Instruction &instruction) {
          return instruction.isTerminator() &&
                 isSkipped(instruction, context_.loops.getLoopFor(instruction.getParent()));
        }))
      return;
    const bool isLarge = mayBeLarge(loop, context_.evolution);
    if (const std::optional<Hindrance> hindrance = hindranceOf(loop)) {
      if (isLarge)
        remarkOnHindrance(loop, *hindrance, context_);
      return;
    }
    Instruction *entry = loop.getLoopPreheader()->getTerminator();
    nests_.push_back(
        {.kind = Nest::Kind::Loop,
         .first = entry,
         .last = entry,
         .loop = &loop,
         .exit = loop.getExitBlock(),
         .mayBeLarge = isLarge,
         .hasResults = hasResults(loop),
         .mayBeTiled = isLarge && !hasResults(loop) && findLoopToTile(loop, context_) != nullptr});
  }

  const Context &context_;
  Movement movement_;
  SmallPtrSet<const BasicBlock *, 16> inSweeps_;
  std::vector<Nest> nests_;
};

} // namespace

bool mayInstrument(const Function &function) {
  constexpr std::array Forbidding{Attribute::OptimizeNone,    Attribute::Naked,
                                  Attribute::StrictFP,        Attribute::PresplitCoroutine,
                                  Attribute::SanitizeAddress, Attribute::SanitizeHWAddress,
                                  Attribute::SanitizeMemory,  Attribute::SanitizeThread};
  const auto forbids = [](const BasicBlock &block) {
    return block.hasAddressTaken() || isa<CallBrInst>(block.getTerminator()) ||
           block.getTerminatingMustTailCall() != nullptr;
  };
  return !function.isDeclarationForLinker() && !function.hasFnAttribute(DoneAttribute) &&
         none_of(Forbidding, [&](auto kind) { return function.hasFnAttribute(kind); }) &&
         none_of(function, forbids) && !function.callsFunctionThatReturnsTwice();
}

std::vector<Nest> findNests(const Context &context) { return NestFinder(context).find(); }

std::optional<Hindrance> hindranceOf(const Loop &loop) {
  if (anyInstruction(loop,
                     [](const Instruction &one) { return one.isAtomic() || one.isVolatile(); }))
    return Hindrance::Synchronization;
  if (anyInstruction(loop, [](const Instruction &one) {
        return !isPure(one) && !isPlainAccess(one) && !isa<BranchInst, SwitchInst>(one);
      }))
    return Hindrance::Call;
  if (!canDuplicate(loop))
    return Hindrance::CannotDuplicate;
  if (loop.getExitingBlock() != loop.getLoopLatch() || loop.getExitBlock() == nullptr ||
      !isa<BranchInst>(loop.getLoopLatch()->getTerminator()))
    return Hindrance::EarlyExit;
  return std::nullopt;
}

bool isPure(const Instruction &instruction) {
  if (isa<AssumeInst, NoAliasScopeDeclInst>(instruction) || instruction.isDebugOrPseudoInst() ||
      calls(instruction, "__kmpc_global_thread_num"))
    return true;
  const auto *call = dyn_cast<CallBase>(&instruction);
  // Other intrinsics read the stack pointer, the thread's identity or the processor's state.
  if (call != nullptr && (call->isInlineAsm() || call->isTerminator() ||
                          (isa<IntrinsicInst>(call) && !isSafeToSpeculativelyExecute(call))))
    return false;
  return !instruction.mayReadOrWriteMemory() && !instruction.mayHaveSideEffects() &&
         !instruction.isEHPad() && !isa<AllocaInst>(instruction);
}

bool onlySetsErrno(const Instruction &instruction, const TargetLibraryInfo &library) {
  const auto *call = dyn_cast<CallInst>(&instruction);
  const auto isNumber = [](const Value *value) { return value->getType()->isFloatingPointTy(); };
  LibFunc function{};
  return call != nullptr && library.getLibFunc(*call, function) && call->onlyWritesMemory() &&
         call->willReturn() && call->doesNotThrow() && isNumber(call) &&
         all_of(call->args(), isNumber);
}

bool calls(const Instruction &instruction, StringRef name) {
  const auto *call = dyn_cast<CallBase>(&instruction);
  return call != nullptr && call->getCalledOperand()->getName() == name;
}

} // namespace pagehint
