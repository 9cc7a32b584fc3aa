// All that differs between the versions of LLVM that pagehint builds with, but for the place of
// PassPlugin.h, which the loader needs by itself: see llvm_plugin.h.
#pragma once

#include <llvm/Analysis/CaptureTracking.h>
#include <llvm/Config/llvm-config.h>
#include <llvm/IR/DebugInfo.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/PassManager.h>
#include <llvm/Pass.h>

namespace pagehint {

/// Whether the pipeline so far prepares a module for link-time optimization.
#if LLVM_VERSION_MAJOR >= 20
inline bool comesBeforeLinker(llvm::ModulePassManager &, llvm::ThinOrFullLTOPhase phase) {
  return phase == llvm::ThinOrFullLTOPhase::ThinLTOPreLink ||
         phase == llvm::ThinOrFullLTOPhase::FullLTOPreLink;
}
#else
/// LLVM 19 does not say so, but it then tells the pass that rotates loops.
inline bool comesBeforeLinker(llvm::ModulePassManager &passes) {
  std::string pipeline;
  llvm::raw_string_ostream stream(pipeline);
  passes.printPipeline(stream, [](llvm::StringRef name) { return name; });
  const size_t last = pipeline.rfind("prepare-for-lto");
  return last != std::string::npos && pipeline[last - 1] == ';';
}
#endif

/// Says that the callee keeps no copy of a pointer.
inline llvm::Attribute noCapture(llvm::LLVMContext &context) {
#if LLVM_VERSION_MAJOR >= 21
  return llvm::Attribute::getWithCaptureInfo(context, llvm::CaptureInfo::none());
#else
  return llvm::Attribute::get(context, llvm::Attribute::NoCapture);
#endif
}

inline llvm::SmallVector<llvm::DbgVariableRecord *> debugRecordsOf(llvm::Value *value) {
  llvm::SmallVector<llvm::DbgVariableRecord *> records;
#if LLVM_VERSION_MAJOR >= 22
  llvm::findDbgUsers(value, records);
#else
  llvm::SmallVector<llvm::DbgVariableIntrinsic *> intrinsics;
  llvm::findDbgUsers(intrinsics, value, &records);
#endif
  return records;
}

/// Whether `escapes` holds for a use that may capture the pointer, or there are too many to ask.
inline bool anyCapture(const llvm::Value &pointer,
                       llvm::function_ref<bool(const llvm::Use &)> escapes) {
  struct Tracker final : llvm::CaptureTracker {
    void tooManyUses() override { isFound = true; }
#if LLVM_VERSION_MAJOR >= 21
    Action captured(const llvm::Use *use, llvm::UseCaptureInfo) override {
      return (isFound |= test(*use)) ? Stop : Continue;
    }
#else
    bool captured(const llvm::Use *use) override { return isFound |= test(*use); }
#endif

    llvm::function_ref<bool(const llvm::Use &)> test;
    bool isFound = false;
  } tracker;
  tracker.test = escapes;
  llvm::PointerMayBeCaptured(&pointer, &tracker);
  return tracker.isFound;
}

/// Until LLVM 22, a size came before it.
inline llvm::Value *objectOfLifetime(const llvm::Instruction &marker) {
  const auto &call = llvm::cast<llvm::CallBase>(marker);
  return call.getArgOperand(call.arg_size() - 1);
}

/// LLVM 19 lacks the member that takes an iterator, and later ones deprecate the other.
inline void moveBefore(llvm::Instruction &instruction, llvm::Instruction &place) {
#if LLVM_VERSION_MAJOR >= 20
  instruction.moveBefore(place.getIterator());
#else
  instruction.moveBefore(&place);
#endif
}

} // namespace pagehint
