// Uses of the hint ABI.
#pragma once

#include "analysis/plan.h"

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// An address and a signed length.
struct HintRange {
  llvm::Value *address;
  llvm::Value *length;
};

struct HintIdentity {
  llvm::Value *flags;
  llvm::Value *tag;
};

llvm::Value *loadPagingMask(llvm::IRBuilder<> &builder);

/// The test that pagehint_paging_mask describes.
llvm::Value *crossesBoundary(llvm::IRBuilder<> &builder, llvm::Value *address, llvm::Value *length,
                             llvm::Value *pagingMask);

/// The two 64-bit fields of a pagehint_site.
std::array<llvm::Constant *, 2> siteFields(llvm::Function &function, const llvm::DILocation *place);
/// A tag that nothing else has, nor the one after it.
llvm::Constant *makeTag(llvm::Function &function, const llvm::DILocation *place);

llvm::Value *callPlanSweep(llvm::IRBuilder<> &builder, llvm::Value *address, llvm::Value *step,
                           llvm::Value *window, llvm::Value *spacing, llvm::Value *streams,
                           llvm::Value *tag);
llvm::Value *callPlanReuse(llvm::IRBuilder<> &builder, llvm::Value *priority, unsigned depth,
                           llvm::Value *footprint);
void callPrefetch(llvm::IRBuilder<> &builder, HintRange range, HintIdentity identity);
void callRelease(llvm::IRBuilder<> &builder, HintRange range, llvm::Value *priority,
                 llvm::Value *tag);
void callPrefetchAndRelease(llvm::IRBuilder<> &builder, HintRange ahead, HintRange behind,
                            llvm::Value *priority, HintIdentity identity);
llvm::Value *callPlanIndirect(llvm::IRBuilder<> &builder, llvm::Value *array, llvm::Value *tag);
llvm::Value *callPrefetchIndirect(llvm::IRBuilder<> &builder, const Indirect &reference,
                                  llvm::Value *address, llvm::Value *tag);

void callOverwrite(llvm::IRBuilder<> &builder, llvm::Value *accesses);
void callLastRead(llvm::IRBuilder<> &builder, llvm::Value *start, llvm::Value *before,
                  llvm::Value *after);
void callMarkNeeded(llvm::IRBuilder<> &builder, llvm::Value *address, llvm::Value *length);
void callStackGrown(llvm::IRBuilder<> &builder, llvm::Value *bytes);

/// Does the work of the memset, memcpy or memmove.
void callBulk(llvm::IRBuilder<> &builder, const BulkPlan &plan);

} // namespace pagehint
