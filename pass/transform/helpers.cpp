#include "transform/helpers.h"

#include "llvm_adapter.h"
#include "page_hint_pass.h"

#include <llvm/IR/InstIterator.h>
#include <llvm/IR/MDBuilder.h>
#include <llvm/IR/Module.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Local.h>
#include <llvm/Transforms/Utils/ModuleUtils.h>

using namespace llvm;

namespace pagehint {

Function *makeHelper(const Function &origin, FunctionType *type, const Twine &name) {
  // The code generator also rounds by whether it is to save space.
  constexpr std::array Inherited{Attribute::VScaleRange, Attribute::NullPointerIsValid,
                                 Attribute::OptimizeForSize, Attribute::MinSize};
  Function *helper = Function::Create(type, GlobalValue::InternalLinkage, name,
                                      const_cast<Module *>(origin.getParent()));
  for (const Attribute &attribute : origin.getAttributes().getFnAttrs())
    if (attribute.isStringAttribute() || is_contained(Inherited, attribute.getKindAsEnum()))
      helper->addFnAttr(attribute);
  helper->addFnAttr(DoneAttribute);
  helper->setDoesNotThrow();
  // The runtime names the program's calls that led to it.
  helper->setUWTableKind(UWTableKind::Default);
  return helper;
}

void callWhenLoaded(Module &module, StringRef name) {
  constexpr int Priority = 1;
  // The plugin may be loaded by two flags.
  if (module.getFunction(name) != nullptr)
    return;
  FunctionCallee callee = module.getOrInsertFunction(name, Type::getVoidTy(module.getContext()));
  appendToGlobalCtors(module, cast<Function>(callee.getCallee()), Priority);
}

CallInst *forwardTo(Function &function, IRBuilder<> &builder) {
  Function &caller = *builder.GetInsertBlock()->getParent();
  CallInst *call =
      builder.CreateCall(&function, SmallVector<Value *>(make_pointer_range(caller.args())));
  call->setCallingConv(function.getCallingConv());
  call->setAttributes(function.getAttributes().removeFnAttributes(function.getContext()));
  builder.SetInsertPoint(call->getType()->isVoidTy() ? builder.CreateRetVoid()
                                                     : builder.CreateRet(call));
  return call;
}

void leaveUnoptimized(Function &helper) {
  helper.removeFnAttr(Attribute::AlwaysInline);
  helper.removeFnAttr(Attribute::OptimizeForDebugging);
  helper.removeFnAttr(Attribute::OptimizeForSize);
  helper.removeFnAttr(Attribute::MinSize);
  helper.addFnAttr(Attribute::OptimizeNone);
  helper.addFnAttr(Attribute::NoInline);
}

AllocaInst *addLocal(IRBuilder<> &builder, Type *type, const Twine &name) {
  BasicBlock &entry = builder.GetInsertBlock()->getParent()->front();
  return IRBuilder<>(&entry, entry.begin()).CreateAlloca(type, nullptr, name);
}

void shareLocals(ArrayRef<AllocaInst *> arrays) {
  if (arrays.empty())
    return;
  AllocaInst *longest = *std::ranges::max_element(arrays, {}, [](const AllocaInst *array) {
    return array->getAllocatedType()->getArrayNumElements();
  });
  for (AllocaInst *array : arrays)
    if (array != longest) {
      array->replaceAllUsesWith(longest);
      array->eraseFromParent();
    }
}

void gatherLocals(Function &function) {
  BasicBlock &entry = function.front();
  Instruction *firstOther = &*entry.getFirstNonPHIOrDbgOrAlloca();
  for (Instruction &instruction :
       make_early_inc_range(make_range(firstOther->getIterator(), entry.end())))
    if (auto *local = dyn_cast<AllocaInst>(&instruction);
        local != nullptr && local != firstOther && local->isStaticAlloca())
      moveBefore(*local, *firstOther);
}

MDNode *unlikely(LLVMContext &context) { return MDBuilder(context).createUnlikelyBranchWeights(); }

void continueIfUnlikely(IRBuilder<> &builder, Value *condition, LoopInfo *loops) {
  const DebugLoc place = builder.getCurrentDebugLocation();
  builder.SetInsertPoint(SplitBlockAndInsertIfThen(condition, builder.GetInsertPoint(), false,
                                                   unlikely(builder.getContext()), nullptr, loops));
  builder.SetCurrentDebugLocation(place);
}

void eraseDeadCode(Function &function) {
  SmallVector<WeakTrackingVH> dead;
  for (Instruction &instruction : instructions(function))
    if (instruction.use_empty() && !instruction.getType()->isVoidTy())
      dead.emplace_back(&instruction);
  RecursivelyDeleteTriviallyDeadInstructionsPermissive(dead);
}

} // namespace pagehint
