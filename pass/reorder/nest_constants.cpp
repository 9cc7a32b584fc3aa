// Makes a copy's loads of bounds, pointers and coefficients ahead of its nest.
#include "reorder/nest_copy.h"

#include "analysis/effects.h"
#include "reorder/deferral_calls.h"
#include "transform/abi.h"

#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/Loads.h>
#include <llvm/Analysis/ValueTracking.h>

using namespace llvm;

namespace pagehint {
namespace {

bool isPlainlyWritten(const LoadInst &load) {
  return any_of(load.getPointerOperand()->users(), [&](const User *user) {
    return isa<StoreInst>(user) && cast<StoreInst>(user)->getFunction() == load.getFunction();
  });
}

} // namespace

void NestCopy::hoistProvedLoads() {
  // One load may give the address of another.
  while (hoistLoads([&](LoadInst &load) { return cannotFault(load) && isNeverWritten(load); })) {
  }
}

bool NestCopy::hoistOtherLoads() {
  const bool changed =
      hoistLoads([&](LoadInst &load) { return cannotFault(load) && !isPlainlyWritten(load); });
  hasUncheckedConstants_ |= changed;
  return changed;
}

bool NestCopy::hoistUncertainLoads() {
  const bool changed = hoistLoads([&](LoadInst &load) {
    if (!load.getType()->isIntOrPtrTy() || isPlainlyWritten(load))
      return false;
    IRBuilder<> builder(entry_);
    require(builder.CreateIsNotNull(CALL_RUNTIME(pagehint_is_readable, load.getPointerOperand(),
                                                 bytesOf(sidesOf(load).front(), builder))));
    return true;
  });
  hasUncheckedConstants_ |= changed;
  return changed;
}

bool NestCopy::cannotFault(const LoadInst &load) const {
  return isCertain(load) ||
         isDereferenceablePointer(load.getPointerOperand(), load.getType(), load.getDataLayout());
}

/// Each member of a family of loops has its own copy of a load. A constant that is unchecked is
/// right until the nest first writes, and so are the branches and addresses that follow from it.
bool NestCopy::isCertain(const LoadInst &load) const {
  const auto mayMislead = [&](const Instruction &one) {
    return hasUncheckedConstants_ && one.mayWriteToMemory();
  };
  SmallVector<const BasicBlock *, 4> homes;
  for (const BasicBlock *block : blocks_) {
    const auto first = find_if(*block, [&](const Instruction &one) {
      return mayMislead(one) || (isa<LoadInst>(one) && one.getType() == load.getType() &&
                                 one.getOperand(0) == load.getPointerOperand());
    });
    if (first != block->end() && isa<LoadInst>(*first))
      homes.push_back(block);
  }
  return !canBypass(
             homes, blocks_.front(),
             [&](const BasicBlock *next) {
               return next == end_ || (!is_contained(homes, next) && any_of(*next, mayMislead));
             },
             assumed_) &&
         (is_contained(homes, blocks_.front()) || none_of(*blocks_.front(), mayMislead));
}

bool NestCopy::hoistLoads(function_ref<bool(LoadInst &)> mayHoist) {
  // The runtime could not tell, since it hears nothing of these arrays.
  const auto mayChange = [&](const LoadInst *load) {
    return any_of(localArrays_, [&](const LocalArray &array) {
      return array.life != LocalArray::Life::ReadOnly &&
             array.variable == getUnderlyingObject(load->getPointerOperand(), 0);
    });
  };
  SmallVector<LoadInst *> loads;
  for (BasicBlock *block : blocks_)
    for (Instruction &instruction : *block)
      if (auto *load = dyn_cast<LoadInst>(&instruction); load != nullptr && !load->use_empty() &&
                                                         isAvailable(load->getPointerOperand()) &&
                                                         !mayChange(load))
        loads.push_back(load);

  bool changed = false;
  for (LoadInst *load : loads) {
    auto *same = find_if(constants_, [&](const auto &other) {
      return other.first->getPointerOperand() == load->getPointerOperand() &&
             other.first->getType() == load->getType();
    });
    LoadInst *early = same != constants_.end() ? same->first : nullptr;
    if (early == nullptr) {
      if (!mayHoist(*load))
        continue;
      IRBuilder<> builder(entry_);
      callBeforeAccess(builder, sidesOf(*load).front());
      early = builder.CreateAlignedLoad(load->getType(), load->getPointerOperand(), Align(1));
    }
    constants_[early].push_back(load);
    replace(*load, early);
    changed = true;
  }
  if (changed) {
    hoistArithmetic();
    forgetAnalyses();
  }
  return changed;
}

bool NestCopy::isNeverWritten(const LoadInst &load) const {
  const auto &read = cast<LoadInst>(originalOf(load));
  AAResults &aliases = analyses_.getResult<AAManager>(*originalCode_.front()->getFunction());
  const auto anywhereAround = [](const Value *pointer, const Instruction &access) {
    // Scopes may hold within one iteration only.
    AAMDNodes tags;
    tags.TBAA = access.getAAMetadata().TBAA;
    return MemoryLocation::getBeforeOrAfter(pointer, tags);
  };
  return none_of(originalCode_, [&](const Instruction *instruction) {
    return any_of(sidesOf(*instruction), [&](const Side &side) {
      return side.isWrite && (side.pointer->getType()->isVectorTy() ||
                              !aliases.isNoAlias(anywhereAround(side.pointer, *instruction),
                                                 anywhereAround(read.getPointerOperand(), read)));
    });
  });
}

} // namespace pagehint
