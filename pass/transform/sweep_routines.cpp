#include "transform/sweep_routines.h"

#include "page_hint_pass.h"
#include "transform/runtime_calls.h"

#include <llvm/IR/Module.h>
#include <pagehint/pagehint.h>

using namespace llvm;

namespace pagehint {
namespace {

// Each table has a row of 64-bit fields for each stream. A constant row's address is its tag.
enum ConstantField : uint8_t {
  SiteMark,
  SiteName,
  CoverBits,
  OwnBit,
  Flags,
  UsualPriority,
  HasDetails,
  Copies,
  ConstantFields
};
enum VariableField : uint8_t {
  Address, ///< Once begun, where the sweep starts.
  Step,
  Window,
  Spacing,
  FirstIteration, ///< Once begun, these two count steps.
  Iterations,
  Priority,
  Length, ///< With the step's sign. 0 for a sweep that is not being hinted.
  VariableFields,
};

/// Builds a function that visits each row of the tables, which are its first three arguments.
class Routine {
public:
  Routine(Module &module, StringRef name, Type *result, unsigned moreArguments)
      : builder(module.getContext()) {
    SmallVector<Type *> parameters{builder.getPtrTy(), builder.getPtrTy()};
    parameters.append(1 + moreArguments, builder.getInt64Ty());
    function = Function::createWithDefaultAttr(FunctionType::get(result, parameters, false),
                                               GlobalValue::InternalLinkage, 0, name, &module);
    for (const auto kind : {Attribute::NoInline, Attribute::NoUnwind, Attribute::OptimizeForSize})
      function->addFnAttr(kind);
    function->addFnAttr(DoneAttribute);

    entry_ = addBlock("entry");
    top_ = addBlock("stream");
    builder.SetInsertPoint(entry_);
    builder.CreateBr(top_);
    builder.SetInsertPoint(top_);
    index_ = carry(builder.getInt64(0));
  }

  BasicBlock *addBlock(const char *name) {
    return BasicBlock::Create(builder.getContext(), name, function);
  }
  Value *count() const { return function->getArg(2); }
  Value *argument(unsigned index) const { return function->getArg(3 + index); }

  /// A value that goes from row to row. These come before anything else.
  PHINode *carry(Value *initial) {
    PHINode *phi = builder.CreatePHI(initial->getType(), 2);
    phi->addIncoming(initial, entry_);
    return phi;
  }

  Value *get(ConstantField field) {
    return builder.CreateLoad(builder.getInt64Ty(), at(1, ConstantFields, field));
  }
  Value *get(VariableField field) {
    Type *type = field == Address ? builder.getPtrTy() : static_cast<Type *>(builder.getInt64Ty());
    return builder.CreateFreeze(builder.CreateLoad(type, at(0, VariableFields, field)));
  }
  void set(VariableField field, Value *value) {
    builder.CreateStore(value, at(0, VariableFields, field));
  }

  HintIdentity identity() {
    return {builder.CreateTrunc(get(Flags), builder.getInt32Ty()),
            builder.CreatePtrToInt(at(1, ConstantFields, 0), builder.getInt64Ty())};
  }

  /// The window with the step's sign.
  Value *signedWindow(Value *step, Value *window) {
    return builder.CreateSelect(builder.CreateIsNeg(step), builder.CreateNeg(window), window);
  }

  /// Leaves the builder after the last row.
  void endRow() {
    Value *next = builder.CreateAdd(index_, builder.getInt64(1));
    index_->addIncoming(next, builder.GetInsertBlock());
    BasicBlock *exit = addBlock("exit");
    builder.CreateCondBr(builder.CreateICmpEQ(next, count()), exit, top_);
    builder.SetInsertPoint(exit);
  }

  IRBuilder<> builder;
  Function *function;

private:
  Value *at(unsigned table, unsigned fields, unsigned field) {
    return builder.CreateGEP(ArrayType::get(builder.getInt64Ty(), fields), function->getArg(table),
                             {index_, builder.getInt64(field)});
  }

  BasicBlock *entry_;
  BasicBlock *top_;
  PHINode *index_;
};

Function *beginRoutine(Module &module) {
  constexpr const char *Name = "pagehint.begin";
  if (Function *existing = module.getFunction(Name))
    return existing;
  Type *word = Type::getInt64Ty(module.getContext());
  Routine row(module, Name, StructType::get(word, word), 3);
  IRBuilder<> &builder = row.builder;
  Value *zero = builder.getInt64(0);
  Value *one = builder.getInt64(1);
  PHINode *stripLength = row.carry(builder.getInt64(WholeLoop));
  PHINode *declined = row.carry(zero);

  Value *hasDetails = builder.CreateIsNotNull(row.get(HasDetails));
  const auto detail = [&](VariableField field, Value *usual, Value *factor) {
    Value *value =
        builder.CreateMul(builder.CreateSelect(hasDetails, row.get(field), usual), factor);
    row.set(field, value);
    return value;
  };
  Value *copies = row.get(Copies);
  Value *first = detail(FirstIteration, zero, copies);
  Value *iterations = detail(Iterations, builder.CreateAdd(row.argument(0), one), copies);
  detail(Priority, row.get(UsualPriority), one);

  Value *step = row.get(Step);
  Value *window = row.get(Window);
  Value *toStart = builder.CreateAdd(builder.CreateMul(first, step),
                                     builder.CreateSelect(builder.CreateIsNeg(step), window, zero));
  Value *start = builder.CreatePtrAdd(row.get(Address), toStart);
  Value *length = builder.CreateAdd(builder.CreateMul(builder.CreateSub(iterations, one), step),
                                    row.signedWindow(step, window));
  Value *cover = row.get(CoverBits);
  Value *isUnhinted =
      builder.CreateOr(builder.CreateIsNull(cover),
                       builder.CreateIsNotNull(builder.CreateAnd(cover, row.argument(1))));
  Value *isWanted = builder.CreateAnd({isUnhinted, builder.CreateICmpSGT(iterations, zero),
                                       crossesBoundary(builder, start, length, row.argument(2))});

  const HintIdentity identity = row.identity();
  Value *most = callPlanSweep(builder, start, builder.CreateSelect(isWanted, step, zero), window,
                              row.get(Spacing),
                              builder.CreateTrunc(row.count(), builder.getInt32Ty()), identity.tag);
  Value *isHinted = builder.CreateAnd(isWanted, builder.CreateIsNotNull(most));
  length = builder.CreateSelect(isHinted, length, zero);
  row.set(Address, start);
  row.set(Length, length);
  callPrefetch(builder, {start, length}, identity);

  Value *ownLength =
      builder.CreateAdd(builder.CreateUDiv(builder.CreateSub(most, one), copies), one);
  Value *shortest = builder.CreateBinaryIntrinsic(
      Intrinsic::umin, stripLength, builder.CreateSelect(isHinted, ownLength, stripLength));
  Value *allDeclined = builder.CreateOr(
      declined, builder.CreateSelect(builder.CreateIsNull(most), row.get(OwnBit), zero));
  stripLength->addIncoming(shortest, builder.GetInsertBlock());
  declined->addIncoming(allDeclined, builder.GetInsertBlock());
  row.endRow();
  std::array results{shortest, allDeclined};
  builder.CreateAggregateRet(results.data(), results.size());
  return row.function;
}

/// Prefetches from the leading reference on, and releases what the trailing one has just left.
Function *advanceRoutine(Module &module) {
  constexpr const char *Name = "pagehint.advance";
  if (Function *existing = module.getFunction(Name))
    return existing;
  Routine row(module, Name, Type::getVoidTy(module.getContext()), 3);
  IRBuilder<> &builder = row.builder;
  Value *zero = builder.getInt64(0);
  BasicBlock *hinted = row.addBlock("hinted");
  BasicBlock *steady = row.addBlock("steady");
  BasicBlock *epilogue = row.addBlock("epilogue");
  BasicBlock *next = row.addBlock("next");
  Value *length = row.get(Length);
  builder.CreateCondBr(builder.CreateIsNull(length), next, hinted);

  builder.SetInsertPoint(hinted);
  Value *step = row.get(Step);
  Value *window = row.get(Window);
  Value *first = row.get(FirstIteration);
  Value *iterations = row.get(Iterations);
  const auto ownIterationsOf = [&](Value *loopIterations) {
    Value *steps = builder.CreateMul(loopIterations, row.get(Copies));
    return builder.CreateBinaryIntrinsic(
        Intrinsic::umin, builder.CreateBinaryIntrinsic(Intrinsic::usub_sat, steps, first),
        iterations);
  };
  Value *passed = ownIterationsOf(builder.CreateAdd(row.argument(0), row.argument(1)));
  Value *stripStart = builder.CreateMul(ownIterationsOf(row.argument(0)), step);
  Value *stripEnd = builder.CreateMul(passed, step);
  // What the next iteration shares with the last is not new.
  Value *stride = builder.CreateBinaryIntrinsic(Intrinsic::abs, step, builder.getFalse());
  Value *lead = builder.CreateAdd(
      stripEnd,
      builder.CreateSelect(builder.CreateICmpUGT(window, stride),
                           builder.CreateSub(row.signedWindow(step, window), step), zero));
  Value *start = row.get(Address);
  Value *behind = builder.CreatePtrAdd(start, stripStart);
  Value *priority = builder.CreateTrunc(row.get(Priority), builder.getInt32Ty());
  const HintIdentity identity = row.identity();
  builder.CreateCondBr(builder.CreateIsNull(row.argument(2)), steady, epilogue);

  builder.SetInsertPoint(steady);
  Value *rest = builder.CreateSelect(builder.CreateICmpEQ(passed, iterations), zero,
                                     builder.CreateSub(length, lead));
  const HintRange ahead{builder.CreatePtrAdd(start, lead), rest};
  callPrefetchAndRelease(builder, ahead, {behind, builder.CreateSub(stripEnd, stripStart)},
                         priority, identity);
  builder.CreateBr(next);

  builder.SetInsertPoint(epilogue);
  callRelease(builder, {behind, builder.CreateSub(lead, stripStart)}, priority, identity.tag);
  builder.CreateBr(next);

  builder.SetInsertPoint(next);
  row.endRow();
  builder.CreateRetVoid();
  return row.function;
}

} // namespace

uint64_t bitsOf(const Cover &cover) {
  uint64_t bits = 0;
  for (const StreamId stream : cover)
    bits |= bitOf(stream);
  return bits;
}

SweepTable::SweepTable(Function &function, ArrayRef<Stream> streams) : count_(streams.size()) {
  IRBuilder<> builder(&*function.getEntryBlock().getFirstInsertionPt());
  SmallVector<Constant *> rows;
  for (const Stream &stream : streams) {
    std::array<Constant *, ConstantFields> row{};
    copy(siteFields(function, stream.place), &row[SiteMark]);
    row[CoverBits] = builder.getInt64(bitsOf(stream.cover));
    row[OwnBit] = builder.getInt64(bitOf(stream.id));
    row[Flags] = builder.getInt64(PAGEHINT_SWEEP | (stream.writes ? PAGEHINT_WRITE : 0));
    row[UsualPriority] = builder.getInt64(stream.priority);
    row[HasDetails] = builder.getInt64(hasDetails(stream) ? 1 : 0);
    row[Copies] = builder.getInt64(stream.copies);
    append_range(rows, row);
  }
  Constant *content = ConstantArray::get(ArrayType::get(builder.getInt64Ty(), rows.size()), rows);
  constants_ = new GlobalVariable(*function.getParent(), content->getType(), true,
                                  GlobalValue::PrivateLinkage, content, "pagehint.streams");
  variables_ = builder.CreateAlloca(ArrayType::get(builder.getInt64Ty(), count_ * VariableFields),
                                    nullptr, "pagehint.sweeps");
}

SweepTable::Begun SweepTable::begin(IRBuilder<> &builder, ArrayRef<SweepOperands> operands,
                                    Value *backedges, Value *declined, Value *pagingMask) const {
  for (const auto &[index, sweep] : enumerate(operands)) {
    const std::array fields{sweep.address,        sweep.step,       sweep.window,  sweep.spacing,
                            sweep.firstIteration, sweep.iterations, sweep.priority};
    for (const auto &[field, value] : enumerate(fields))
      if (value != nullptr)
        builder.CreateStore(value, builder.CreateConstGEP1_64(builder.getInt64Ty(), variables_,
                                                              index * VariableFields + field));
  }
  Value *results =
      call(builder, beginRoutine(*constants_->getParent()), {backedges, declined, pagingMask});
  return {builder.CreateExtractValue(results, 0), builder.CreateExtractValue(results, 1)};
}

void SweepTable::advance(IRBuilder<> &builder, Value *done, Value *length, bool isLast) const {
  call(builder, advanceRoutine(*constants_->getParent()),
       {done, length, builder.getInt64(isLast ? 1 : 0)});
}

CallInst *SweepTable::call(IRBuilder<> &builder, Function *routine,
                           ArrayRef<Value *> arguments) const {
  SmallVector<Value *, 6> all{variables_, constants_, builder.getInt64(count_)};
  append_range(all, arguments);
  return builder.CreateCall(routine, all);
}

} // namespace pagehint
