#include "reorder/nest_body.h"

#include "reorder/deferral_calls.h"
#include "reorder/loop_control.h"
#include "transform/abi.h"
#include "transform/runtime_calls.h"

#include <llvm/IR/DIBuilder.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/Transforms/Utils/LoopUtils.h>
#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr uint64_t SlotAlignment = 8;

Value *slotAt(IRBuilder<> &builder, Value *state, uint64_t offset) {
  return builder.CreateConstGEP1_64(builder.getInt8Ty(), state, offset);
}

Value *loadSlot(IRBuilder<> &builder, Type *type, Value *state, uint64_t offset) {
  return builder.CreateAlignedLoad(type, slotAt(builder, state, offset), Align(SlotAlignment));
}

void storeSlot(IRBuilder<> &builder, Value *value, Value *state, uint64_t offset) {
  builder.CreateAlignedStore(value, slotAt(builder, state, offset), Align(SlotAlignment));
}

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
    const DILocation *old = instruction.getDebugLoc();
    instruction.setDebugLoc(
        old == nullptr ? DILocation::get(body.getContext(), 0, 0, scope)
                       : DILocation::get(body.getContext(), old->getLine(), old->getColumn(),
                                         builder.createLexicalBlockFile(scope, old->getFile())));
  }
  builder.finalizeSubprogram(scope);
}

} // namespace

NestBody::NestBody(Loop &loop, const Context &context, SCEVExpander &expander, IRBuilder<> &caller)
    : loop_(loop), caller_(caller),
      state_(IRBuilder<>(&context.function.front().front()).CreateAlloca(caller.getInt8Ty())) {
  state_->setAlignment(Align(SlotAlignment));
  for (PHINode &phi : loop.getHeader()->phis()) {
    if (phi.use_empty())
      continue;
    if (const SCEV *step = counterStep(phi, loop, context))
      counters_.emplace_back(&phi, compute(step, expander, caller));
    else
      carried_.push_back(&phi);
  }
}

uint64_t NestBody::allocate(Type *type) {
  const uint64_t bytes = alignTo(state_->getDataLayout().getTypeAllocSize(type), SlotAlignment);
  state_->setAllocatedType(ArrayType::get(caller_.getInt8Ty(), stateBytes_ + bytes));
  return std::exchange(stateBytes_, stateBytes_ + bytes);
}

Value *NestBody::beginWithPart(Value *innerIterations) {
  static_assert(sizeof(pagehint_nest_part) == 4 * SlotAlignment);
  pass(caller_.getInt64(SIZE_MAX));
  pass(caller_.getInt64(0));
  pass(innerIterations);
  pass(Constant::getNullValue(caller_.getPtrTy()));
  return state_;
}

uint64_t NestBody::pass(Value *value) {
  const uint64_t offset = allocate(value->getType());
  storeSlot(caller_, value, state_, offset);
  return offset;
}

Function *NestBody::outline(ArrayRef<Value *> results, Function &origin) {
  LLVMContext &context = origin.getContext();
  Function *body =
      makeHelper(origin, Callee<pagehint_nest_body>::type(context), origin.getName() + ".band");
  Value *state = body->getArg(0);
  IRBuilder<> entry(BasicBlock::Create(context, "entry", body));
  IRBuilder<> exit(BasicBlock::Create(context, "exit", body));
  BasicBlock *header = loop_.getHeader();
  BasicBlock *latch = loop_.getLoopLatch();
  header->replacePhiUsesWith(caller_.GetInsertBlock(), entry.GetInsertBlock());

  DenseMap<Value *, Value *> passed{{state_, state}};
  const auto inBody = [&](Value *value) {
    const auto *instruction = dyn_cast<Instruction>(value);
    const bool isOutside = instruction != nullptr
                               ? !loop_.contains(instruction) && instruction->getFunction() != body
                               : isa<Argument>(value) && cast<Argument>(value)->getParent() != body;
    if (!isOutside)
      return value;
    Value *&copy = passed[value];
    return copy != nullptr ? copy : copy = loadSlot(entry, value->getType(), state, pass(value));
  };
  for (const auto &[phi, step] : counters_) {
    Use &start = phi->getOperandUse(phi->getBasicBlockIndex(entry.GetInsertBlock()));
    start = inBody(start);
    skipIterations(*phi, *entry.GetInsertBlock(), body->getArg(1), inBody(step), entry);
  }
  for (PHINode *phi : carried_) {
    const uint64_t offset = pass(phi->getIncomingValueForBlock(entry.GetInsertBlock()));
    phi->setIncomingValueForBlock(entry.GetInsertBlock(),
                                  loadSlot(entry, phi->getType(), state, offset));
    storeSlot(exit, inBody(phi->getIncomingValueForBlock(latch)), state, offset);
  }
  for (Value *result : results)
    storeSlot(exit, inBody(result), state,
              resultOffsets_.emplace_back(allocate(result->getType())));

  setTripCount(*header, *entry.GetInsertBlock(), *latch, *exit.GetInsertBlock(), body->getArg(2));
  for (BasicBlock *block : loop_.blocks())
    for (Instruction &instruction : *block)
      for (Use &operand : instruction.operands())
        operand = inBody(operand);
  entry.CreateBr(header);
  exit.CreateRetVoid();

  // Unrolling would add much to compile time, for code that runs only while data is paged.
  for (Loop *loop : loop_.getLoopsInPreorder()) {
    addStringMetadataToLoop(loop, "llvm.loop.unroll.disable", 1);
    addStringMetadataToLoop(loop, "llvm.loop.interleave.count", 1);
  }
  for (BasicBlock *block : loop_.blocks())
    body->splice(exit.GetInsertBlock()->getIterator(), block->getParent(), block->getIterator());
  moveLocationsInto(*body, origin.getSubprogram());
  return body;
}

Value *NestBody::loadResult(size_t index, Type *type) const {
  return loadSlot(caller_, type, state_, resultOffsets_[index]);
}

} // namespace pagehint
