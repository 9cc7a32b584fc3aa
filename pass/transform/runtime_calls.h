// Uses of the hint ABI.
#pragma once

#include "analysis/plan.h"

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

llvm::Value *loadPagingMask(llvm::IRBuilder<> &builder);

/// The test that pagehint_paging_mask describes.
llvm::Value *crossesBoundary(llvm::IRBuilder<> &builder, llvm::Value *address, llvm::Value *length,
                             llvm::Value *pagingMask);

/// The two 64-bit fields of a pagehint_site.
std::array<llvm::Constant *, 2> siteFields(llvm::Function &function, const llvm::DILocation *place);
/// A tag that nothing else has, nor the one after it.
llvm::Constant *makeTag(llvm::Function &function, const llvm::DILocation *place);

void callEvaluate(llvm::IRBuilder<> &builder, llvm::Value *operations, size_t count,
                  llvm::Value *words);

void callBeginLoop(llvm::IRBuilder<> &builder, llvm::Value *loop, llvm::Value *shape);
void callShortenStrip(llvm::IRBuilder<> &builder, llvm::Value *loop, llvm::Value *length);
llvm::Value *callNextStrip(llvm::IRBuilder<> &builder, llvm::Value *loop);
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
