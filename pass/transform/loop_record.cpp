#include "transform/loop_record.h"

#include "transform/helpers.h"
#include "transform/runtime_calls.h"

#include <llvm/IR/Module.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {

uint64_t bitsOf(const Cover &cover) {
  uint64_t bits = 0;
  for (const StreamId stream : cover)
    bits |= bitOf(stream);
  return bits;
}

LoopRecord::LoopRecord(IRBuilder<> &builder, const LoopPlan &plan, ArrayRef<SweepOperands> operands,
                       Value *backedges, Value *declined) {
  Function &function = *builder.GetInsertBlock()->getParent();
  Type *word = builder.getInt64Ty();
  const size_t bytes = sizeof(pagehint_loop) + operands.size() * sizeof(pagehint_sweep);
  record_ = addLocal(builder, ArrayType::get(word, bytes / sizeof(size_t)), "pagehint.loop");

  SmallVector<Constant *> shape{builder.getInt64(operands.size()),
                                builder.getInt64(plan.isCounted ? 1 : 0)};
  for (const auto &[index, stream, sweep] : enumerate(plan.streams, operands)) {
    const std::array fields{sweep.address,  sweep.step,  sweep.window,    sweep.spacing,
                            sweep.priority, sweep.first, sweep.iterations};
    std::array<Constant *, fields.size()> known{};
    uint64_t given = 0;
    for (const auto &[field, value] : enumerate(fields)) {
      // Only the stores of the iterations tell the runtime that the stream has its own.
      auto *constant = dyn_cast_if_present<ConstantInt>(value);
      known[field] = constant != nullptr ? constant : builder.getInt64(0);
      if (value == nullptr || (constant != nullptr && field + 1 != fields.size()))
        continue;
      given |= 1U << field;
      set(sizeof(pagehint_loop) + index * sizeof(pagehint_sweep) + field * sizeof(size_t),
          builder.CreateFreeze(value), builder);
    }
    append_range(shape, siteFields(function, stream.place));
    const uint64_t flags = PAGEHINT_SWEEP | (stream.writes ? PAGEHINT_WRITE : 0);
    for (const uint64_t field :
         {bitsOf(stream.cover), bitOf(stream.id), flags, uint64_t{stream.copies}, given})
      shape.push_back(builder.getInt64(field));
    append_range(shape, known);
  }
  Constant *content = ConstantArray::get(ArrayType::get(word, shape.size()), shape);
  callBeginLoop(builder, record_,
                new GlobalVariable(*function.getParent(), content->getType(), true,
                                   GlobalValue::PrivateLinkage, content, "pagehint.shape"),
                backedges, declined);
}

Value *LoopRecord::get(size_t field, IRBuilder<> &builder) const {
  return builder.CreateLoad(builder.getInt64Ty(),
                            builder.CreatePtrAdd(record_, builder.getInt64(field)));
}

void LoopRecord::set(size_t field, Value *value, IRBuilder<> &builder) const {
  builder.CreateStore(value, builder.CreatePtrAdd(record_, builder.getInt64(field)));
}

} // namespace pagehint
