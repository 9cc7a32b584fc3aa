#include "reorder/twins.h"

#include "analysis/effects.h"
#include "analysis/known_calls.h"
#include "analysis/rounding.h"
#include "opt_out.h"
#include "reorder/candidates.h"
#include "reorder/constructs.h"
#include "reorder/crossed_functions.h"
#include "reorder/deferral_calls.h"
#include "transform/abi.h"
#include "transform/helpers.h"

#include <llvm/ADT/DepthFirstIterator.h>
#include <llvm/Analysis/CFG.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/TargetParser/Triple.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Cloning.h>

using namespace llvm;

namespace pagehint {
namespace {

/// An entry then lies in the same page as its prefix.
constexpr uint64_t PrefixAlignment = 2 * sizeof(pagehint_prefix);

bool mayHaveTwin(const Function &function, const TargetLibraryInfo &library) {
  // Others have their own use for the bytes before a function.
  const bool hasPrefix = function.hasPrefixData() ||
                         function.hasFnAttribute("patchable-function-prefix") ||
                         function.hasMetadata(LLVMContext::MD_func_sanitize) ||
                         function.hasMetadata(LLVMContext::MD_kcfi_type);
  return !hasPrefix && !function.hasSection() &&
         function.getAlign().valueOrOne() <= sizeof(pagehint_prefix) &&
         function.getName() != "main" && function.getName() != "_QQmain" &&
         !isOfLibrary(function, library) && !isRegion(function) && mayOutliveFrame(function) &&
         !isTurnedOff(Feature::Reordering, function.front().front(), nullptr);
}

bool isOfSolver(const Nest &nest) {
  const auto movesNumbers = [](const Instruction *instruction) {
    return any_of(sidesOf(*instruction), [](const Side &side) {
      return side.type != nullptr && side.type->isFPOrFPVectorTy();
    });
  };
  return nest.kind == Nest::Kind::ParallelLoop ||
         (nest.kind == Nest::Kind::Loop && nest.mayBeLarge &&
          any_of(nest.instructions(), movesNumbers));
}

/// Those with large nests over floating-point data, and those that call them.
SetVector<const Function *> findSolvers(const NestsByFunction &nests) {
  SetVector<const Function *> solvers;
  for (const auto &[function, own] : nests)
    if (any_of(own, isOfSolver))
      solvers.insert(function);
  for (size_t index = 0; index < solvers.size(); ++index) // NOLINT(modernize-loop-convert)
    for (const Use &use : solvers[index]->uses())
      if (const auto *call = dyn_cast<CallBase>(use.getUser());
          call != nullptr && call->isCallee(&use))
        solvers.insert(call->getFunction());
  return solvers;
}

/// Whether it is short and may return without a barrier, as one does that writes a file every so
/// many steps. Until a barrier, it must loop only over steps.
bool isGlue(const Context &context) {
  constexpr unsigned MostInstructions = 2000;
  const Function &function = context.function;
  const auto hasStep = [&](const Loop *loop) {
    return anyInstruction(*loop,
                          [&](const Instruction &one) { return mayBeStep(one, context.library); });
  };
  const auto isUnique = [](const Instruction &instruction) {
    const auto *call = dyn_cast<CallBase>(&instruction);
    return call != nullptr && (call->isInlineAsm() || call->cannotDuplicate());
  };
  if (function.getInstructionCount() > MostInstructions || any_of(instructions(function), isUnique))
    return false;
  df_iterator_default_set<const BasicBlock *> closed;
  for (const BasicBlock &block : function)
    if (!all_of(block, [&](const Instruction &one) {
          return mayBePassed(one, context.library) || knownCallOf(one) == KnownCall::Assignment;
        }))
      closed.insert(&block);
  bool mayReturn = false;
  for (const BasicBlock *block : depth_first_ext(&function, closed)) {
    if (context.loops.isLoopHeader(block) && !hasStep(context.loops.getLoopFor(block)))
      return false;
    mayReturn |= isa<ReturnInst>(block->getTerminator());
  }
  return mayReturn;
}

Function &copyOf(Function &function) {
  ValueToValueMapTy unused;
  Function &copy = *CloneFunction(&function, unused);
  copy.setName(function.getName() + ".twin");
  copy.setLinkage(GlobalValue::InternalLinkage);
  copy.setVisibility(GlobalValue::DefaultVisibility);
  copy.setComdat(function.getComdat());
  return copy;
}

/// Taking the address of another library's function would make the loader bind it at once, and fail
/// if it is missing. The distance to its stub does not.
Value *targetOf(const CallBase &call, IRBuilder<> &builder) {
  auto *callee = dyn_cast<Function>(call.getCalledOperand());
  if (callee == nullptr || callee->isDSOLocal())
    return call.getCalledOperand();
  Type *word = builder.getInt64Ty();
  auto *distance = new GlobalVariable(*callee->getParent(), builder.getInt32Ty(), true,
                                      GlobalValue::PrivateLinkage, nullptr, "pagehint.callee");
  // If the load were folded, the code generator would read the wrong half of the callee's address.
  distance->setExternallyInitialized(true);
  // The linker must be able to drop this with its caller, since the callee may not exist.
  distance->setSection((".rodata.pagehint." + callee->getName()).str());
  distance->setInitializer(ConstantExpr::getTrunc(
      ConstantExpr::getSub(ConstantExpr::getPtrToInt(DSOLocalEquivalent::get(callee), word),
                           ConstantExpr::getPtrToInt(distance, word)),
      builder.getInt32Ty()));
  return builder.CreatePtrAdd(
      distance, builder.CreateSExt(builder.CreateLoad(builder.getInt32Ty(), distance), word));
}

/// For a block that cannot be cut without a change in rounding.
void chooseCalleeInPlace(CallBase &call) {
  IRBuilder<> builder(&call);
  Value *target = targetOf(call, builder);
  Value *twin = asDeferral(CALL_RUNTIME(pagehint_twin_of, target));
  call.setCalledOperand(builder.CreateSelect(builder.CreateIsNull(twin), target, twin));
  dropPromises(call);
}

} // namespace

Twins makeTwins(NestsByFunction &nests, FunctionAnalysisManager &analyses) {
  Twins twins;
  const SetVector<const Function *> solvers = findSolvers(nests);
  for (Function *function : to_vector(make_first_range(nests))) {
    const Context context = Context::of(*function, analyses);
    if (Triple(function->getParent()->getTargetTriple()).getArch() != Triple::x86_64 ||
        !mayHaveTwin(*function, context.library))
      continue;
    const auto passesCall = [&](const Instruction &one) {
      return rolesOf(one) || isFarCall(one, context.library);
    };
    if (solvers.contains(function)) {
      if (!function->hasLocalLinkage() || function->hasAddressTaken())
        twins[function] = function;
    } else if (function->doesNotAccessMemory() && function->doesNotThrow() &&
               function->willReturn()) {
      givePrefix(*function, *function);
    } else if (!isGlue(context)) {
      continue;
    } else if (none_of(instructions(*function), allowsRegrouping)) {
      Function &copy = copyOf(*function);
      twins[&copy] = function;
      nests[&copy] = findCallNests(Context::of(copy, analyses));
    } else if (any_of(instructions(*function), passesCall)) {
      twins[function] = function;
    }
  }
  return twins;
}

void givePrefix(Function &function, Function &twin) {
  IRBuilder<> builder(function.getContext());
  Type *word = builder.getInt64Ty();
  Constant *distance = &twin == &function
                           ? builder.getInt64(0)
                           : ConstantExpr::getSub(ConstantExpr::getPtrToInt(&twin, word),
                                                  ConstantExpr::getPtrToInt(&function, word));
  function.setPrefixData(
      ConstantStruct::getAnon({builder.getInt64(PAGEHINT_PREFIX_MARK), builder.getInt32(0),
                               ConstantExpr::getTrunc(distance, builder.getInt32Ty())}));
  function.setAlignment(Align(PrefixAlignment));
}

/// Most copies never run. One without loops, arithmetic or hints is not worth optimizing.
void finishCopy(Function &copy) {
  const auto matters = [](const Instruction &one) {
    return isa<FPMathOperator>(one) ||
           (isa<MemIntrinsic>(one) && !isa<Constant>(cast<MemIntrinsic>(one).getLength()));
  };
  SmallVector<std::pair<const BasicBlock *, const BasicBlock *>> backedges;
  FindFunctionBackedges(copy, backedges);
  if (backedges.empty() && none_of(instructions(copy), matters))
    leaveUnoptimized(copy);
}

void callTwinIfAny(CallBase &call) {
  if (!maySplitBefore(call) || (!call.isTerminator() && !maySplitBefore(*call.getNextNode()))) {
    chooseCalleeInPlace(call);
    return;
  }
  BasicBlock *join = nullptr;
  auto *invoke = dyn_cast<InvokeInst>(&call);
  if (invoke != nullptr) {
    BasicBlock *next = invoke->getNormalDest();
    join = BasicBlock::Create(call.getContext(), "", call.getFunction(), next);
    IRBuilder<>(join).CreateBr(next);
    next->replacePhiUsesWith(call.getParent(), join);
    invoke->setNormalDest(join);
  } else {
    join = call.getParent()->splitBasicBlock(call.getNextNode());
  }

  IRBuilder<> builder(&call);
  continueIfUnlikely(builder, isWorthOffering(builder));
  Value *twin = asDeferral(CALL_RUNTIME(pagehint_twin_of, targetOf(call, builder)));
  BasicBlock *other = BasicBlock::Create(call.getContext(), "twin", call.getFunction(), join);
  Value *exists = builder.CreateIsNotNull(twin);
  ReplaceInstWithInst(builder.GetInsertBlock()->getTerminator(),
                      BranchInst::Create(other, call.getParent(), exists));

  auto *second = cast<CallBase>(call.clone());
  second->insertInto(other, other->end());
  second->setCalledOperand(twin);
  dropPromises(*second);
  if (invoke == nullptr)
    IRBuilder<>(other).CreateBr(join);
  else
    for (PHINode &phi : invoke->getUnwindDest()->phis())
      phi.addIncoming(phi.getIncomingValueForBlock(call.getParent()), other);
  if (call.use_empty())
    return;
  PHINode *result = IRBuilder<>(join, join->begin()).CreatePHI(call.getType(), 2);
  call.replaceAllUsesWith(result);
  result->addIncoming(&call, call.getParent());
  result->addIncoming(second, other);
}

} // namespace pagehint
