// A loop describes its sweeps to the runtime, which turns them into strips and hints. Emitting that
// arithmetic for each stream would add much to compile time and code size.
#pragma once

#include "analysis/plan.h"
#include "transform/expander.h"

namespace pagehint {

/// Sets of streams are words of bits. Streams that share a bit are only hinted more than they need.
inline uint64_t bitOf(StreamId stream) { return uint64_t{1} << stream % 64; }
uint64_t bitsOf(const Cover &cover);

/// The lowest address that the stream's first step would touch.
llvm::Value *addressOf(const Stream &stream, Expander &expand);

/// A pagehint_loop in the function's frame. It is in memory, so that it takes no register.
class LoopRecord {
public:
  /// Emits the prologue. `declined` is what the outer loops' prologues gave.
  void begin(const LoopPlan &plan, llvm::Value *declined, Expander &expand);

  llvm::Value *address() const { return record_; }

  /// A field is named by its offset.
  llvm::Value *get(size_t field, llvm::IRBuilder<> &builder) const;
  void set(size_t field, llvm::Value *value, llvm::IRBuilder<> &builder) const;

private:
  llvm::AllocaInst *record_ = nullptr;
};

} // namespace pagehint
