#include "transform/helpers.h"

#include "llvm_adapter.h"
#include "page_hint_pass.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/MDBuilder.h>
#include <llvm/IR/Module.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Local.h>

using namespace llvm;

namespace pagehint {

Function *makeHelper(const Function &origin, FunctionType *type, const Twine &name) {
  // The code generator also rounds by whether it is to save space.
  constexpr std::array Inherited{Attribute::UWTable, Attribute::VScaleRange,
                                 Attribute::NullPointerIsValid, Attribute::OptimizeForSize,
                                 Attribute::MinSize};
  Function *helper = Function::Create(type, GlobalValue::InternalLinkage, name,
                                      const_cast<Module *>(origin.getParent()));
  for (const Attribute &attribute : origin.getAttributes().getFnAttrs())
    if (attribute.isStringAttribute() || is_contained(Inherited, attribute.getKindAsEnum()))
      helper->addFnAttr(attribute);
  helper->addFnAttr(DoneAttribute);
  helper->setDoesNotThrow();
  return helper;
}

void leaveUnoptimized(Function &helper) {
  stripDebugInfo(helper);
  helper.removeFnAttr(Attribute::OptimizeForSize);
  helper.removeFnAttr(Attribute::MinSize);
  helper.addFnAttr(Attribute::OptimizeNone);
  helper.addFnAttr(Attribute::NoInline);
}

void moveOutOfLine(BasicBlock &block, const Twine &name) {
  SmallSetVector<Value *, 8> inputs;
  SmallSetVector<AllocaInst *, 2> locals;
  const auto isInside = [&](const User *user) {
    return cast<Instruction>(user)->getParent() == &block;
  };
  for (Instruction &instruction : drop_end(block))
    for (Value *operand : instruction.operand_values())
      if (auto *local = dyn_cast<AllocaInst>(operand);
          local != nullptr && local->isStaticAlloca() && all_of(local->users(), isInside))
        locals.insert(local);
      else if (isa<Argument>(operand) ||
               (isa<Instruction>(operand) && !isInside(cast<User>(operand))))
        inputs.insert(operand);

  IRBuilder<> builder(block.getTerminator());
  const SmallVector<Type *> parameters(map_range(inputs, std::mem_fn(&Value::getType)));
  Function *helper = makeHelper(*block.getParent(),
                                FunctionType::get(builder.getVoidTy(), parameters, false), name);
  BasicBlock *body = BasicBlock::Create(block.getContext(), "entry", helper);
  for (AllocaInst *local : locals)
    local->moveBefore(*body, body->end());
  body->splice(body->end(), &block, block.begin(), block.getTerminator()->getIterator());
  IRBuilder<>(body).CreateRetVoid();
  for (auto [input, parameter] : zip(inputs, helper->args()))
    input->replaceUsesWithIf(&parameter, [&](const Use &use) {
      return cast<Instruction>(use.getUser())->getParent() == body;
    });
  leaveUnoptimized(*helper);
  builder.CreateCall(helper, inputs.getArrayRef());
}

AllocaInst *addLocal(IRBuilder<> &builder, Type *type, const Twine &name) {
  BasicBlock &entry = builder.GetInsertBlock()->getParent()->front();
  return IRBuilder<>(&entry, entry.begin()).CreateAlloca(type, nullptr, name);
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
