#pragma once

#include "analysis/context.h"

namespace pagehint {

bool canCutIntoStrips(const llvm::Loop &loop);

/// Whether the loop runs other loops and calls unknown code, as the main loop of a program does.
/// What it touches directly is too slow a trickle to be worth hints.
bool isTimeStepLoop(const llvm::Loop &loop);

/// Whether an access runs only if a comparison of the loop's counter holds, other than the test
/// that skips an empty inner loop.
bool isGuardedByCounter(const llvm::Instruction &access, const llvm::Loop &loop,
                        const Context &context);

} // namespace pagehint
