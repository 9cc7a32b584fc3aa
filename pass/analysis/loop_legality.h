#pragma once

#include "analysis/context.h"

namespace pagehint {

bool canDuplicate(const llvm::Loop &loop);

/// Whether the loop's vector and scalar forms may round differently: by reordering, fusing or
/// estimating. Where strips end would then decide which elements get which.
bool roundingDependsOnStrips(const llvm::Loop &loop, const Context &context);

/// The same for a whole function, if its blocks were split or its code copied.
bool roundingDependsOnShape(const Context &context);

/// Whether the loop runs other loops and calls unknown code, as the main loop of a program does.
/// What it touches directly is too slow a trickle to be worth a second copy of all that.
bool isTimeStepLoop(const llvm::Loop &loop);

/// Whether an access runs only if a comparison of the loop's counter holds, other than the test
/// that skips an empty inner loop.
bool isGuardedByCounter(const llvm::Instruction &access, const llvm::Loop &loop,
                        const Context &context);

} // namespace pagehint
