#include "reorder/nest_description.h"

#include "analysis/exact_access.h"
#include "reorder/loop_control.h"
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

size_t kindOf(const Reference &reference, const Access &access,
              const NumberedStatements &statements, const Tiling *tiling) {
  size_t kind = reference.isWrite ? PAGEHINT_ACCESS_WRITE : PAGEHINT_ACCESS_READ;
  if (tiling == nullptr)
    return kind + PAGEHINT_ACCESS_STATEMENT * statements.numberOf(*reference.access).value_or(0);
  if (is_contained(map_range(access.repetitions, std::mem_fn(&Access::Repetition::loop)),
                   &tiling->loop()))
    kind += PAGEHINT_ACCESS_IN_TILE;
  return tiling->isRepeated(*reference.access) ? kind + PAGEHINT_ACCESS_REPEATED : kind;
}

} // namespace

std::optional<NestDescription> NestDescription::of(const Loop &loop, const Context &context,
                                                   const NumberedStatements &statements,
                                                   const Tiling *tiling) {
  NestDescription description{&loop, iterationsOf(loop, loop, context), {}};
  if (description.iterations == nullptr)
    return std::nullopt;
  const ExactAccesses accesses(loop, context);
  for (BasicBlock *block : loop.blocks())
    for (Instruction &instruction : *block)
      for (const Reference &reference : referencesOf(instruction, context)) {
        const std::optional<Access> access = accesses.atMost(reference);
        if (!access || description.entries.size() == MostEntries)
          return std::nullopt;
        const size_t kind = kindOf(reference, *access, statements, tiling);
        if (none_of(description.entries, [&](Entry &entry) {
              return entry.kind == kind && absorb(entry.access, *access, context.evolution);
            }))
          description.entries.push_back({*access, kind});
      }
  return description;
}

Value *NestDescription::emitTravel(SCEVExpander &expander, IRBuilder<> &builder) const {
  SmallSetVector<std::pair<const SCEV *, const SCEV *>, 4> movements;
  for (const auto &[access, kind] : entries)
    for (const auto &[loop, step, times] : access.repetitions)
      if (loop == root || ((kind & PAGEHINT_ACCESS_IN_TILE) != 0 && loop->getParentLoop() == root))
        movements.insert({step, times});
  Value *longest = builder.getInt64(0);
  for (const auto &[step, times] : movements) {
    Value *travel =
        builder.CreateMul(compute(step, expander, builder), compute(times, expander, builder));
    longest = builder.CreateOr(
        builder.CreateBinaryIntrinsic(Intrinsic::abs, travel, builder.getFalse()), longest);
  }
  return longest;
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
  for (const auto &[access, kind] : entries) {
    Value *bytes = valueOf(access.bytes);
    if (!access.conditions.empty())
      bytes = builder.CreateSelect(allHold(access.conditions, expander, builder), bytes,
                                   builder.getInt64(SIZE_MAX));
    const SCEV *step = stepIn(*root, access);
    const auto inner = ArrayRef(access.repetitions).drop_back(step != nullptr ? 1 : 0);
    words.append({builder.getInt64(kind),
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
