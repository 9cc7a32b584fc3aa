#include "reorder/nest_description.h"

#include "analysis/estimates.h"
#include "analysis/exact_access.h"
#include "transform/runtime_calls.h"

#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostEntries = 128;

/// Neighbouring elements, and the members of one element, take one entry.
bool absorb(Access &into, const Access &other, ScalarEvolution &evolution) {
  constexpr int64_t LongestGap = 64;
  const auto isSame = [](const Access::Repetition &one, const Access::Repetition &two) {
    return one.loop == two.loop && one.step == two.step && one.times == two.times;
  };
  if (into.base != other.base || into.repetitions.empty() ||
      !std::ranges::equal(into.repetitions, other.repetitions, isSame))
    return false;
  const auto *distance = dyn_cast<SCEVConstant>(evolution.getMinusSCEV(other.offset, into.offset));
  const auto *bytes = dyn_cast<SCEVConstant>(into.bytes);
  const auto *otherBytes = dyn_cast<SCEVConstant>(other.bytes);
  if (distance == nullptr || bytes == nullptr || otherBytes == nullptr ||
      distance->getAPInt().abs().ugt(LongestGap))
    return false;
  const int64_t start = distance->getAPInt().getSExtValue();
  const int64_t end =
      std::max(bytes->getAPInt().getSExtValue(), start + otherBytes->getAPInt().getSExtValue());
  into.offset = start < 0 ? other.offset : into.offset;
  into.bytes = evolution.getConstant(bytes->getType(), end - std::min<int64_t>(start, 0));
  append_range(into.conditions, other.conditions);
  return true;
}

const SCEV *stepIn(const Loop &loop, const Access &access) {
  return !access.repetitions.empty() && access.repetitions.back().loop == &loop
             ? access.repetitions.back().step
             : nullptr;
}

} // namespace

std::optional<NestDescription> NestDescription::of(const Loop &loop, const Context &context) {
  ScalarEvolution &evolution = context.evolution;
  Type *word = Type::getInt64Ty(context.function.getContext());
  const SCEV *backedges = evolution.getBackedgeTakenCount(&loop);
  if (isa<SCEVCouldNotCompute>(backedges) || evolution.getTypeSizeInBits(backedges->getType()) > 64)
    return std::nullopt;
  backedges = evolution.getNoopOrZeroExtend(withSafeDivisions(backedges, evolution), word);
  if (!isKnownOnEntry(backedges, loop, context))
    return std::nullopt;

  NestDescription description{&loop, evolution.getAddExpr(backedges, evolution.getOne(word)), {}};
  const ExactAccesses accesses(loop, context);
  for (BasicBlock *block : loop.blocks())
    for (Instruction &instruction : *block)
      for (const Reference &reference : referencesOf(instruction, context)) {
        const std::optional<Access> access = accesses.atMost(reference);
        if (!access || description.entries.size() == MostEntries)
          return std::nullopt;
        if (none_of(description.entries, [&](Entry &entry) {
              return entry.isWrite == reference.isWrite && absorb(entry.access, *access, evolution);
            }))
          description.entries.push_back({*access, reference.isWrite});
      }
  return description;
}

Value *NestDescription::emitTravel(SCEVExpander &expander, IRBuilder<> &builder) const {
  SmallSetVector<const SCEV *, 4> steps;
  for (const Entry &entry : entries)
    if (const SCEV *step = stepIn(*root, entry.access))
      steps.insert(step);
  Value *longest = builder.getInt64(0);
  for (const SCEV *step : steps)
    longest =
        builder.CreateOr(builder.CreateBinaryIntrinsic(
                             Intrinsic::abs, compute(step, expander, builder), builder.getFalse()),
                         longest);
  return builder.CreateMul(longest, compute(iterations, expander, builder));
}

SmallVector<Value *> NestDescription::emitList(ArrayRef<LoadInst *> constants,
                                               SCEVExpander &expander, IRBuilder<> &builder) const {
  DenseMap<const SCEV *, Value *> values;
  const auto valueOf = [&](const SCEV *value) {
    Value *&known = values[value];
    return known != nullptr ? known : known = compute(value, expander, builder);
  };
  Value *zero = builder.getInt64(0);
  SmallVector<Value *> words{builder.getInt64(entries.size() + constants.size())};
  for (const auto &[access, isWrite] : entries) {
    Value *bytes = valueOf(access.bytes);
    if (!access.conditions.empty())
      bytes = builder.CreateSelect(allHold(access.conditions, expander, builder), bytes,
                                   builder.getInt64(SIZE_MAX));
    const SCEV *step = stepIn(*root, access);
    const auto inner = ArrayRef(access.repetitions).drop_back(step != nullptr ? 1 : 0);
    words.append({builder.getInt64(isWrite ? PAGEHINT_ACCESS_WRITE : PAGEHINT_ACCESS_READ),
                  builder.CreatePtrAdd(valueOf(access.base), valueOf(access.offset)), bytes,
                  step != nullptr ? valueOf(step) : zero, builder.getInt64(inner.size())});
    for (const Access::Repetition &repetition : inner)
      words.append({valueOf(repetition.step), valueOf(repetition.times)});
  }
  for (LoadInst *load : constants)
    words.append({builder.getInt64(PAGEHINT_ACCESS_CONSTANT), load->getPointerOperand(),
                  builder.getInt64(load->getDataLayout().getTypeStoreSize(load->getType())), zero,
                  zero});
  return words;
}

} // namespace pagehint
