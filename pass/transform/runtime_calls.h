#pragma once

#include "analysis/plan.h"

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// An address and a signed length.
struct HintRange {
  llvm::Value *address;
  llvm::Value *length;
};

/// Emits one function's uses of the hint ABI.
class RuntimeCalls {
public:
  RuntimeCalls(llvm::Function &function, unsigned streamCount);

  static llvm::Value *loadSweepMask(llvm::IRBuilder<> &builder);

  llvm::Value *planSweep(llvm::IRBuilder<> &builder, const Stream &stream, llvm::Value *address,
                         llvm::Value *step, llvm::Value *window, unsigned streams);
  void prefetch(llvm::IRBuilder<> &builder, const Stream &stream, HintRange range);
  void release(llvm::IRBuilder<> &builder, const Stream &stream, HintRange range,
               llvm::Value *priority);
  void prefetchAndRelease(llvm::IRBuilder<> &builder, const Stream &stream, HintRange ahead,
                          HintRange behind, llvm::Value *priority);
  static llvm::Value *planReuse(llvm::IRBuilder<> &builder, llvm::Value *priority, unsigned depth,
                                llvm::Value *footprint);
  llvm::Value *planIndirect(llvm::IRBuilder<> &builder, const Indirect &reference,
                            llvm::Value *array);
  llvm::Value *prefetchIndirect(llvm::IRBuilder<> &builder, const Indirect &reference,
                                llvm::Value *address);

  /// Does the work of the memset, memcpy or memmove.
  void bulk(llvm::IRBuilder<> &builder, const BulkPlan &plan);

private:
  llvm::Constant *tag(StreamId stream) const;

  llvm::GlobalVariable *tags_; ///< A byte for each stream, whose address is its tag.
};

} // namespace pagehint
