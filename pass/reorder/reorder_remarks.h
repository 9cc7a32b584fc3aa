#pragma once

#include "reorder/nest.h"

namespace pagehint {

void remarkOnDeferral(const Nest &nest, const Context &context);
void remarkOnRefusal(const Nest &nest, Refusal refusal, const Context &context);
void remarkOnRefusal(const llvm::Loop &loop, Refusal refusal, const Context &context);

void remarkOnScatter(const llvm::Loop &loop, const Context &context);

/// For what deferred nests cannot pass, inside a time loop.
void remarkOnBarrier(const llvm::Instruction &barrier, const Context &context);

} // namespace pagehint
