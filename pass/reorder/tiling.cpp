#include "reorder/tiling.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Whether a loop leaves the access where it is, or moves it along a row.
bool staysInRow(const Access &access, const Loop &loop) {
  constexpr uint64_t ShortestRow = 128;
  const Access::Repetition *repetition = access.in(&loop);
  if (repetition == nullptr)
    return true;
  const auto *step = dyn_cast<SCEVConstant>(repetition->step);
  const auto *bytes = dyn_cast<SCEVConstant>(access.bytes);
  return step != nullptr && (step->getAPInt().abs().ult(ShortestRow) ||
                             (loop.isInnermost() && bytes != nullptr &&
                              step->getAPInt().abs().ule(bytes->getAPInt())));
}

} // namespace

Loop *findLoopToTile(const Loop &root, Description &description) {
  if (root.isInnermost() || description.families().of(root) != nullptr)
    return nullptr;
  for (const Access &access : description.estimatesOf(root))
    for (Loop *inner : root)
      if (staysInRow(access, root) && !staysInRow(access, *inner))
        return inner;
  return nullptr;
}

} // namespace pagehint
