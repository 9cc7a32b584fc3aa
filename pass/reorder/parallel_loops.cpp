#include "reorder/parallel_loops.h"

#include "analysis/loop_legality.h"
#include "opt_out.h"
#include "reorder/candidates.h"
#include "reorder/deferral_calls.h"
#include "reorder/movement.h"
#include "reorder/offers.h"
#include "reorder/thread_shares.h"
#include "reorder/tiling.h"
#include "transform/canonical_loops.h"

#include <llvm/IR/DebugInfo.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/PatternMatch.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Cloning.h>
#include <llvm/Transforms/Utils/Local.h>
#include <llvm/Transforms/Utils/PromoteMemToReg.h>

using namespace llvm;

namespace pagehint {
namespace {

/// __kmpc_fork_call takes a location, a count and the region's function, and then what that
/// function takes after the thread's two ids.
constexpr unsigned RegionOperand = 2;
constexpr unsigned IdParameters = 2;

Function *regionOf(const CallBase &fork) {
  return dyn_cast<Function>(fork.getArgOperand(RegionOperand));
}

bool dividesIterations(const Instruction &instruction) {
  constexpr uint64_t StaticSchedule = 34;
  const auto *call = dyn_cast<CallInst>(&instruction);
  return call != nullptr &&
         call->getCalledOperand()->getName().starts_with("__kmpc_for_static_init_") &&
         PatternMatch::match(call->getArgOperand(2), PatternMatch::m_SpecificInt(StaticSchedule));
}

bool needsTeam(const Instruction &instruction) {
  return dividesIterations(instruction) || calls(instruction, "__kmpc_for_static_fini") ||
         calls(instruction, "__kmpc_barrier");
}

/// It does not where the team goes through a loop of its own, and shares one inside that.
bool sharesOutermostLoop(const Context &region) {
  const auto division = find_if(instructions(region.function), dividesIterations);
  return all_of(region.loops, [&](const Loop *loop) {
    return !anyInstruction(*loop, needsTeam) &&
           isIndependentOfShares(*loop, cast<CallBase>(*division));
  });
}

/// A copy of the region in which one thread has all the iterations. It returns as an offer does.
Function *makeSerialCopy(Function &region, FunctionAnalysisManager &analyses) {
  LLVMContext &context = region.getContext();
  SmallVector<Type *> parameters(region.getFunctionType()->params());
  parameters.push_back(Type::getInt32Ty(context));
  StructType *result = StructType::get(Type::getInt1Ty(context));
  Function *serial = makeHelper(region, FunctionType::get(result, parameters, false),
                                region.getName() + ".serial");
  const AttributeList own = serial->getAttributes();
  ValueToValueMapTy copies;
  for (Argument &argument : region.args())
    copies[&argument] = serial->getArg(argument.getArgNo());
  SmallVector<ReturnInst *> returns;
  CloneFunctionInto(serial, &region, copies, CloneFunctionChangeType::GlobalChanges, returns);
  serial->setAttributes(own);
  for (ReturnInst *old : returns)
    ReplaceInstWithInst(
        old,
        ReturnInst::Create(context, ConstantStruct::get(result, ConstantInt::getTrue(context))));

  SmallVector<Instruction *> teamCalls;
  for (Instruction &instruction : instructions(*serial))
    if (needsTeam(instruction))
      teamCalls.push_back(&instruction);
  // The thread's id goes too, unless something else uses it.
  for (Instruction *call : teamCalls) {
    auto *id = dyn_cast<Instruction>(call->getOperand(1));
    call->eraseFromParent();
    if (id != nullptr && id->use_empty() &&
        (isa<LoadInst>(id) || calls(*id, "__kmpc_global_thread_num")))
      id->eraseFromParent();
  }
  SmallVector<AllocaInst *> bounds;
  for (Instruction &instruction : serial->front())
    if (auto *local = dyn_cast<AllocaInst>(&instruction);
        local != nullptr && isAllocaPromotable(local))
      bounds.push_back(local);
  PromoteMemToReg(bounds, analyses.getResult<DominatorTreeAnalysis>(*serial));
  return serial;
}

/// The function's only loop, if all else merely computes that loop's inputs.
Loop *onlyLoopOf(const Context &context) {
  if (context.loops.getTopLevelLoops().size() != 1 || !context.function.getArg(0)->use_empty() ||
      !context.function.getArg(1)->use_empty())
    return nullptr;
  Loop *loop = *context.loops.begin();
  const auto isAllowed = [&](const Instruction &instruction) {
    // Each thread has its own address for a thread-local variable.
    const auto isThreadLocal = [](const Value *operand) {
      return isa<Constant>(operand) && cast<Constant>(operand)->isThreadDependent();
    };
    const bool isIntrinsicOrNoCall = !isa<CallBase>(instruction) || isa<IntrinsicInst>(instruction);
    return none_of(instruction.operand_values(), isThreadLocal) && isIntrinsicOrNoCall &&
           !isSkipped(instruction, context.loops.getLoopFor(instruction.getParent())) &&
           (loop->contains(&instruction) || isPure(instruction) ||
            (isa<LoadInst>(instruction) && isPlainAccess(instruction)));
  };
  return all_of(instructions(context.function), isAllowed) && !hindranceOf(*loop) &&
                 !roundingDependsOnShape(context)
             ? loop
             : nullptr;
}

} // namespace

bool startsParallelLoop(const Instruction &instruction) {
  if (!isa<CallInst>(instruction) || !calls(instruction, "__kmpc_fork_call"))
    return false;
  const auto &fork = cast<CallInst>(instruction);
  const Function *region = regionOf(fork);
  // A clause such as num_threads is a call before this one, and would apply to the next.
  const auto setsClause = [](const Instruction &other) {
    return calls(other, "__kmpc_push_num_threads") || calls(other, "__kmpc_push_proc_bind");
  };
  return region != nullptr && mayInstrument(*region) && isa<Constant>(fork.getArgOperand(0)) &&
         std::ranges::equal(drop_begin(region->getFunctionType()->params(), IdParameters),
                            drop_begin(fork.args(), RegionOperand + 1), {}, {},
                            [](const Use &argument) { return argument->getType(); }) &&
         count_if(instructions(*region), dividesIterations) == 1 &&
         none_of(instructions(*fork.getFunction()), setsClause);
}

bool hasLoopToTile(const Instruction &start, FunctionAnalysisManager &analyses) {
  const Context region = Context::of(*regionOf(cast<CallInst>(start)), analyses);
  return any_of(region.loops, [&](const Loop *loop) { return findLoopToTile(*loop, region); });
}

std::optional<Offer> makeParallelOffer(const Nest &nest, FunctionAnalysisManager &analyses) {
  auto &fork = cast<CallInst>(*nest.first);
  if (!sharesOutermostLoop(Context::of(*regionOf(fork), analyses)))
    return std::nullopt;
  Function *serial = makeSerialCopy(*regionOf(fork), analyses);
  const Context context = Context::of(*serial, analyses);
  canonicalizeLoops(context);
  Loop *loop = onlyLoopOf(context);
  Instruction *entry = loop != nullptr ? loop->getLoopPreheader()->getTerminator() : nullptr;
  std::optional<Offer> inner =
      loop != nullptr ? makeOffer({Nest::Kind::Loop, entry, entry, loop, loop->getExitBlock()},
                                  analyses, cast<Constant>(fork.getArgOperand(0)))
                      : std::nullopt;
  if (!inner) {
    eraseHelper(*serial, analyses);
    return std::nullopt;
  }

  analyses.clear(*serial, serial->getName());
  inner->inputs.push_back(serial->getArg(serial->arg_size() - 1));
  IRBuilder<> builder(entry);
  changeToUnreachable(entry);
  BasicBlock *before = builder.GetInsertBlock();
  before->getTerminator()->eraseFromParent();
  builder.SetInsertPoint(before);
  builder.CreateRet(builder.CreateCall(inner->function, inner->inputs));
  EliminateUnreachableBlocks(*serial);
  for (Instruction &instruction : instructions(*serial))
    if (isa<LoadInst>(instruction)) {
      builder.SetInsertPoint(&instruction);
      callBeforeAccess(builder, instruction);
    }
  stripDebugInfo(*serial);

  Offer offer{serial,
              SmallVector<Value *>(IdParameters, Constant::getNullValue(builder.getPtrTy()))};
  offer.mayTile = inner->mayTile;
  append_range(offer.inputs, drop_begin(fork.args(), RegionOperand + 1));
  return offer;
}

} // namespace pagehint
