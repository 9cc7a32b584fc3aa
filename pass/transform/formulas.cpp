#include "transform/formulas.h"

#include "transform/helpers.h"
#include "transform/runtime_calls.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/Module.h>
#include <llvm/Support/xxhash.h>
#include <map>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Turns values into operations on words. A narrower value has zeros above its own bits.
class Tabulator {
public:
  /// An operation's place in the table.
  using Result = uint32_t;

  explicit Tabulator(const BasicBlock &block) : block_(block) {}

  Result of(Value *value) {
    if (const auto known = results_.find(value); known != results_.end())
      return known->second;
    const Result result = translate(value);
    return results_[value] = result;
  }

  Result add(uint32_t code, uint32_t left, uint32_t right) {
    const std::array operation{code, left, right};
    const auto [place, isNew] = places_.try_emplace(operation, places_.size());
    if (isNew)
      append_range(table_, operation);
    return place->second;
  }

  ArrayRef<Value *> inputs() const { return inputs_; }
  ArrayRef<uint32_t> table() const { return table_; }
  size_t count() const { return places_.size(); }

private:
  static unsigned bitsIn(const Value *value) {
    return value->getType()->isPointerTy() ? 64 : value->getType()->getScalarSizeInBits();
  }
  static bool isWord(const Value *value) {
    return value->getType()->isIntOrPtrTy() && bitsIn(value) <= 64;
  }

  Result constant(uint64_t value) {
    return add(PAGEHINT_OPERATION_CONSTANT, Lo_32(value), Hi_32(value));
  }
  Result signBitOf(const Value *value) { return constant(uint64_t{1} << (bitsIn(value) - 1)); }

  Result narrowed(Result result, const Value *value) {
    return bitsIn(value) == 64 ? result
                               : add(PAGEHINT_OPERATION_AND, result,
                                     constant(maskTrailingOnes<uint64_t>(bitsIn(value))));
  }

  /// Signed values then compare as unsigned ones do.
  Result biased(Value *value) {
    const Result result = of(value);
    return add(PAGEHINT_OPERATION_XOR, result, signBitOf(value));
  }

  Result translate(Value *value) {
    if (const auto *number = dyn_cast<ConstantInt>(value))
      return constant(number->getZExtValue());
    if (auto *instruction = dyn_cast<Instruction>(value);
        instruction != nullptr && instruction->getParent() == &block_ &&
        all_of(instruction->operand_values(), isWord))
      if (const std::optional<Result> result = translate(*instruction))
        return *result;
    inputs_.push_back(value);
    return add(PAGEHINT_OPERATION_INPUT, inputs_.size() - 1, 0);
  }

  std::optional<Result> translate(Instruction &instruction) {
    const auto binary = [&](uint32_t code) {
      const Result left = of(instruction.getOperand(0));
      return narrowed(add(code, left, of(instruction.getOperand(1))), &instruction);
    };
    switch (instruction.getOpcode()) {
    case Instruction::Add:
      return binary(PAGEHINT_OPERATION_ADD);
    case Instruction::Sub:
      return binary(PAGEHINT_OPERATION_SUBTRACT);
    case Instruction::Mul:
      return binary(PAGEHINT_OPERATION_MULTIPLY);
    case Instruction::UDiv:
      return binary(PAGEHINT_OPERATION_DIVIDE);
    case Instruction::And:
      return binary(PAGEHINT_OPERATION_AND);
    case Instruction::Or:
      return binary(PAGEHINT_OPERATION_OR);
    case Instruction::GetElementPtr:
      return isByteOffset(cast<GetElementPtrInst>(instruction))
                 ? std::optional(binary(PAGEHINT_OPERATION_ADD))
                 : std::nullopt;
    case Instruction::Freeze:
    case Instruction::ZExt:
      return of(instruction.getOperand(0));
    case Instruction::Trunc:
    case Instruction::PtrToInt:
      return narrowed(of(instruction.getOperand(0)), &instruction);
    case Instruction::SExt: {
      const Result operand = biased(instruction.getOperand(0));
      return narrowed(
          add(PAGEHINT_OPERATION_SUBTRACT, operand, signBitOf(instruction.getOperand(0))),
          &instruction);
    }
    case Instruction::ICmp:
      return comparison(cast<ICmpInst>(instruction));
    case Instruction::Select:
      return selection(cast<SelectInst>(instruction));
    default:
      return std::nullopt;
    }
  }

  static bool isByteOffset(const GetElementPtrInst &address) {
    return address.getSourceElementType()->isIntegerTy(8) && address.getNumIndices() == 1 &&
           bitsIn(address.getOperand(1)) == 64;
  }

  std::optional<Result> comparison(ICmpInst &test) {
    if (!test.isStrictPredicate())
      return std::nullopt;
    const auto operand = [&](unsigned index) {
      return test.isSigned() ? biased(test.getOperand(index)) : of(test.getOperand(index));
    };
    const unsigned lesser = ICmpInst::isLT(test.getPredicate()) ? 0 : 1;
    const Result left = operand(lesser);
    return add(PAGEHINT_OPERATION_LESS, left, operand(1 - lesser));
  }

  Result selection(SelectInst &choice) {
    const Result otherwise = of(choice.getFalseValue());
    const Result gain = add(PAGEHINT_OPERATION_SUBTRACT, of(choice.getTrueValue()), otherwise);
    return add(PAGEHINT_OPERATION_ADD, otherwise,
               add(PAGEHINT_OPERATION_MULTIPLY, gain, of(choice.getCondition())));
  }

  const BasicBlock &block_;
  DenseMap<const Value *, Result> results_;
  std::map<std::array<uint32_t, 3>, Result> places_;
  SmallVector<uint32_t, 0> table_;
  SmallVector<Value *> inputs_;
};

/// Nests of one shape have the same table, whatever their arrays.
GlobalVariable *storeTable(ArrayRef<uint32_t> table, Module &module) {
  auto *content = cast<ConstantDataArray>(ConstantDataArray::get(module.getContext(), table));
  const std::string name = "pagehint.table." + utohexstr(xxh3_64bits(content->getRawDataValues()));
  if (GlobalVariable *same = module.getNamedGlobal(name);
      same != nullptr && same->hasPrivateLinkage() && same->getInitializer() == content)
    return same;
  return new GlobalVariable(module, content->getType(), true, GlobalValue::PrivateLinkage, content,
                            name);
}

} // namespace

AllocaInst *emitWords(IRBuilder<> &builder, ArrayRef<Value *> words, const Twine &name) {
  Tabulator tabulator(*builder.GetInsertBlock());
  // The outputs take the inputs' place, so all of those must have been read.
  for (Value *word : words)
    if (word != nullptr)
      tabulator.of(word);
  for (const auto &[index, word] : enumerate(words))
    if (word != nullptr)
      tabulator.add(PAGEHINT_OPERATION_OUTPUT, index, tabulator.of(word));

  Type *type = builder.getInt64Ty();
  AllocaInst *array = addLocal(
      builder, ArrayType::get(type, std::max(words.size(), tabulator.inputs().size())), name);
  for (const auto &[index, input] : enumerate(tabulator.inputs()))
    builder.CreateStore(input->getType()->isPointerTy() ? input : builder.CreateZExt(input, type),
                        builder.CreateConstGEP1_64(type, array, index));
  callEvaluate(builder, storeTable(tabulator.table(), *builder.GetInsertBlock()->getModule()),
               tabulator.count(), array);
  return array;
}

} // namespace pagehint
