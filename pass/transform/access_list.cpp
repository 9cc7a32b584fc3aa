#include "transform/access_list.h"

#include "transform/formulas.h"

#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {

AllocaInst *emitAccessList(ArrayRef<Access> accesses, const Loop *outermost, Expander &expand) {
  IRBuilder<> &builder = expand.builder();
  ScalarEvolution &evolution = expand.evolution();
  SmallVector<Value *, 64> words{builder.getInt64(accesses.size())};
  for (const Access &access : accesses) {
    Value *step = builder.getInt64(0);
    SmallVector<Value *, 8> inner;
    for (const Access::Repetition &repetition : access.repetitions) {
      if (repetition.copies > 1)
        inner.append({expand(repetition.step), builder.getInt64(repetition.copies - 1)});
      Value *whole = expand(repetition.stepOfIteration(evolution));
      if (repetition.loop == outermost)
        step = whole;
      else
        inner.append({whole, expand(evolution.getUDivExpr(
                                 repetition.times,
                                 evolution.getConstant(builder.getInt64(repetition.copies))))});
    }
    Value *bytes = expand(evolution.getMulExpr(access.bytes, access.isMade));
    if (!access.conditions.empty())
      bytes = builder.CreateSelect(expand.allHold(access.conditions), bytes,
                                   expand(evolution.getNegativeSCEV(access.isMade)));
    const Access::Iterations during = access.during.value_or(Access::Iterations{});
    const bool isSometimes = during.first != nullptr && outermost != nullptr;
    words.append({builder.getInt64(access.kind + (isSometimes ? PAGEHINT_ACCESS_SOMETIMES : 0) +
                                   (access.isWrite ? PAGEHINT_ACCESS_WRITE : PAGEHINT_ACCESS_READ)),
                  builder.CreatePtrAdd(expand(access.base), expand(access.offset)), bytes, step,
                  builder.getInt64(inner.size() / 2)});
    append_range(words, inner);
    if (isSometimes)
      words.append({expand(during.first), expand(during.end)});
  }
  return emitWords(builder, words, "pagehint.accesses");
}

} // namespace pagehint
