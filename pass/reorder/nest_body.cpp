#include "reorder/nest_body.h"

#include "analysis/own_place.h"
#include "page_hint_pass.h"
#include "transform/abi.h"
#include "transform/helpers.h"

#include <llvm/ADT/DepthFirstIterator.h>
#include <llvm/IR/DIBuilder.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Keeps files and lines for profilers and debuggers, in a function of their own.
void moveLocationsInto(Function &body, const DISubprogram *origin) {
  if (origin == nullptr)
    return;
  DIBuilder builder(*body.getParent(), false, origin->getUnit());
  DISubprogram *scope =
      builder.createFunction(origin->getFile(), (origin->getName() + " (deferred)").str(),
                             body.getName(), origin->getFile(), origin->getLine(),
                             builder.createSubroutineType(builder.getOrCreateTypeArray({})),
                             origin->getLine(), DINode::FlagArtificial,
                             DISubprogram::SPFlagDefinition | DISubprogram::SPFlagOptimized |
                                 DISubprogram::SPFlagLocalToUnit);
  body.setSubprogram(scope);
  for (Instruction &instruction : instructions(body)) {
    const DILocation *old = ownPlace(instruction.getDebugLoc());
    instruction.setDebugLoc(
        old == nullptr ? DILocation::get(body.getContext(), 0, 0, scope)
                       : DILocation::get(body.getContext(), old->getLine(), old->getColumn(),
                                         builder.createLexicalBlockFile(scope, old->getFile())));
  }
  builder.finalizeSubprogram(scope);
}

} // namespace

NestBody::NestBody(IRBuilder<> &caller, const Function &origin)
    : caller_(caller), origin_(origin),
      body_(makeHelper(origin, Callee<pagehint_nest_body>::type(origin.getContext()),
                       origin.getName() + ".band")),
      state_(addLocal(caller, caller.getInt8Ty())) {
  body_->addFnAttr(BandAttribute);
  state_->setAlignment(Align(SlotAlignment));
}

uint64_t NestBody::allocate(uint64_t bytes) {
  const uint64_t offset = std::exchange(stateBytes_, stateBytes_ + alignTo(bytes, SlotAlignment));
  state_->setAllocatedType(ArrayType::get(caller_.getInt8Ty(), stateBytes_));
  return offset;
}

void NestBody::beginWithPart(Value *innerIterations) {
  static_assert(sizeof(pagehint_nest_part) == 4 * SlotAlignment);
  pass(caller_.getInt64(SIZE_MAX));
  pass(caller_.getInt64(0));
  pass(innerIterations);
  pass(Constant::getNullValue(caller_.getPtrTy()));
}

uint64_t NestBody::pass(Value *value) {
  const uint64_t offset = allocate(state_->getDataLayout().getTypeAllocSize(value->getType()));
  caller_.CreateAlignedStore(value, caller_.CreatePtrAdd(state_, caller_.getInt64(offset)),
                             Align(SlotAlignment));
  return offset;
}

Value *NestBody::slotAt(IRBuilder<> &builder, uint64_t offset) const {
  return builder.CreatePtrAdd(body_->getArg(0), builder.getInt64(offset));
}

Function *NestBody::outline(NestCopy &copy, Parts &parts) {
  LLVMContext &context = body_->getContext();
  Function &offer = *copy.offer().function;
  BasicBlock *start = copy.entry()->getSuccessor(0);
  BasicBlock *exit = BasicBlock::Create(context, "exit", &offer);
  IRBuilder<> builder(exit);
  builder.CreateRetVoid();
  const SmallVector<Value *, 2> lateResults = copy.lateResults();
  cutIntoParts(copy, parts, exit);
  readConstantsFromState(copy);

  ReplaceInstWithInst(copy.end()->getTerminator(), BranchInst::Create(exit));
  builder.SetInsertPoint(copy.end()->getTerminator());
  for (Value *result : lateResults) {
    const uint64_t bytes = offer.getDataLayout().getTypeAllocSize(result->getType());
    builder.CreateAlignedStore(result, slotAt(builder, resultOffsets_[result] = allocate(bytes)),
                               Align(SlotAlignment));
  }

  IRBuilder<> entry(BasicBlock::Create(context, "entry", body_));
  const SmallPtrSet<BasicBlock *, 32> inside(df_begin(start), df_end(start));
  for (BasicBlock &block : make_early_inc_range(offer))
    if (inside.contains(&block)) {
      body_->splice(body_->end(), &offer, block.getIterator());
      block.getTerminator()->setMetadata(LLVMContext::MD_loop, nullptr);
    }
  entry.SetInsertPoint(entry.CreateBr(start));
  takeLocalArrays(copy, entry, *exit);
  eraseDeadCode(*body_);
  passInputs(entry);
  moveLocationsInto(*body_, origin_.getSubprogram());
  return body_;
}

void NestBody::cutIntoParts(NestCopy &copy, Parts &parts, BasicBlock *exit) {
  const Context &context = copy.description().context();
  Iterations iterations;
  for (std::optional<Bands> *bands : {&parts.bands, &parts.tiles})
    if (*bands)
      (*bands)->prepare(iterations, context.evolution);
  copy.restore();
  if (!parts.bands)
    return;

  const auto field = [&](size_t offset, Type *type) {
    return [this, offset, type](IRBuilder<> &builder) {
      return builder.CreateLoad(type, slotAt(builder, offset));
    };
  };
  Type *word = caller_.getInt64Ty();
  parts.boundaries.makeConditional(
      [&](unsigned number, IRBuilder<> &builder) {
        Value *bits = field(offsetof(pagehint_nest_part, statements), word)(builder);
        return builder.CreateIsNotNull(builder.CreateAnd(bits, uint64_t{1} << number));
      },
      context.loops);
  if (parts.tiles) {
    BasicBlock *next = parts.bands->addShortcut(context.loops);
    Value *row = addCounter(parts.bands->loop(), body_->getArg(1), 1);
    const auto carriedOfRow = [&](IRBuilder<> &builder) {
      return builder.CreatePtrAdd(
          field(offsetof(pagehint_nest_part, carried), caller_.getPtrTy())(builder),
          builder.CreateMul(row, builder.getInt64(parts.tiles->carriedBytes())));
    };
    parts.tiles->apply({field(offsetof(pagehint_nest_part, inner_first), word),
                        field(offsetof(pagehint_nest_part, inner_count), word), carriedOfRow},
                       next, context.loops);
  }
  const uint64_t carried = allocate(parts.bands->carriedBytes());
  parts.bands->apply({[&](IRBuilder<> &) { return body_->getArg(1); },
                      [&](IRBuilder<> &) { return body_->getArg(2); },
                      [&](IRBuilder<> &builder) { return slotAt(builder, carried); }},
                     exit, context.loops);
}

/// The program may change what a constant was loaded from while the nest waits.
void NestBody::readConstantsFromState(const NestCopy &copy) {
  for (const auto &[early, loads] : copy.constants()) {
    const uint64_t offset = pass(early);
    for (LoadInst *load : loads) {
      IRBuilder<> builder(load);
      load->setOperand(0, slotAt(builder, offset));
      load->setAlignment(Align(SlotAlignment));
      load->dropUnknownNonDebugMetadata();
    }
  }
}

/// Each band works on the stack, where the array has the alignment that its accesses count on.
void NestBody::takeLocalArrays(const NestCopy &copy, IRBuilder<> &entry, BasicBlock &exit) {
  for (const auto &[variable, bytes, life] : copy.localArrays()) {
    Instruction *own = entry.Insert(variable->clone());
    const auto isInBody = [&](const Use &use) {
      return cast<Instruction>(use.getUser())->getFunction() == body_;
    };
    for (User *user : to_vector(variable->users()))
      if (auto *part = dyn_cast<GetElementPtrInst>(user);
          part != nullptr && part->getFunction() != body_ && any_of(part->uses(), isInBody))
        part->replaceUsesWithIf(entry.Insert(part->clone()), isInBody);
    variable->replaceUsesWithIf(own, isInBody);
    if (life == LocalArray::Life::Iteration)
      continue;
    const uint64_t offset = allocate(bytes);
    caller_.CreateMemCpy(caller_.CreatePtrAdd(state_, caller_.getInt64(offset)), Align(1), variable,
                         Align(1), bytes);
    entry.CreateMemCpy(own, Align(1), slotAt(entry, offset), Align(1), bytes);
    if (IRBuilder<> leaving(exit.getTerminator()); life == LocalArray::Life::Nest)
      leaving.CreateMemCpy(slotAt(leaving, offset), Align(1), own, Align(1), bytes);
  }
}

void NestBody::passInputs(IRBuilder<> &entry) {
  const auto isOutside = [&](const Value *value) {
    const auto *instruction = dyn_cast<Instruction>(value);
    return instruction != nullptr
               ? instruction->getFunction() != body_
               : isa<Argument>(value) && cast<Argument>(value)->getParent() != body_;
  };
  DenseMap<Value *, Value *> passed;
  for (BasicBlock &block : drop_begin(*body_))
    for (Instruction &instruction : block)
      for (Use &operand : make_filter_range(instruction.operands(), isOutside)) {
        Value *&loaded = passed[operand];
        if (loaded == nullptr)
          loaded = entry.CreateAlignedLoad(operand->getType(), slotAt(entry, pass(operand)),
                                           Align(SlotAlignment));
        operand = loaded;
      }
}

Value *NestBody::loadResult(Value *result) const {
  const auto late = resultOffsets_.find(result);
  return late == resultOffsets_.end()
             ? result
             : caller_.CreateAlignedLoad(
                   result->getType(), caller_.CreatePtrAdd(state_, caller_.getInt64(late->second)),
                   Align(SlotAlignment));
}

} // namespace pagehint
