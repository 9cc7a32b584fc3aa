#include "regrouping/combiner.h"

#include "regrouping/groupings.h"
#include "regrouping/originals.h"

#include <llvm/CodeGen/MachineFunctionPass.h>
#include <llvm/CodeGen/Passes.h>
#include <llvm/IR/DIBuilder.h>
#include <llvm/IR/DiagnosticInfo.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/LegacyPassManagers.h>
#include <llvm/IR/Module.h>
#include <llvm/InitializePasses.h>
#include <llvm/PassInfo.h>
#include <llvm/PassRegistry.h>

using namespace llvm;

namespace pagehint {
namespace {

PassInfo::NormalCtor_t makeCombiner = nullptr;

/// For locations in functions that have no debug information. None is emitted for it.
DISubprogram *makeUnlistedScope(Module &module) {
  DIBuilder builder(module);
  DIFile *file = builder.createFile("pagehint", "");
  builder.createCompileUnit(dwarf::DW_LANG_C, file, "pagehint", true, "", 0, "",
                            DICompileUnit::NoDebug);
  DISubprogram *scope = builder.createFunction(
      file, "pagehint", "", file, 0, builder.createSubroutineType(builder.getOrCreateTypeArray({})),
      0, DINode::FlagArtificial, DISubprogram::SPFlagDefinition);
  builder.finalize();
  return scope;
}

class RepeatingCombiner final : public MachineFunctionPass {
public:
  RepeatingCombiner()
      : MachineFunctionPass(identity), combiner_(static_cast<FunctionPass *>(makeCombiner())) {}

  StringRef getPassName() const override { return combiner_->getPassName(); }
  void getAnalysisUsage(AnalysisUsage &usage) const override { combiner_->getAnalysisUsage(usage); }

  bool doInitialization(Module &module) override {
    combiner_->doInitialization(module);
    const SmallVector<Function *> originals(
        make_pointer_range(make_filter_range(module, isOriginal)));
    // Code is generated for one function at a time, in their order.
    for (Function *original : originals) {
      original->setLinkage(GlobalValue::PrivateLinkage);
      module.getFunctionList().splice(module.begin(), module.getFunctionList(),
                                      original->getIterator());
    }
    if (!originals.empty())
      locateOperations(module);
    return !originals.empty();
  }

  bool runOnMachineFunction(MachineFunction &code) override {
    Function &function = code.getFunction();
    if (isOriginal(function)) {
      groupings_.record(code, [&] { combine(function); });
      function.setLinkage(GlobalValue::AvailableExternallyLinkage);
      return true;
    }
    if (numbers_.empty())
      return combine(function);
    if (const MachineInstr *failed = groupings_.repeatIn(code))
      function.getContext().diagnose(DiagnosticInfoUnsupported(
          function,
          "pagehint cannot give this sum or product the grouping that it has in a plain build, so "
          "it could round differently; mark its function with PAGEHINT_SKIP_FUNCTION",
          function.getSubprogram() != nullptr ? failed->getDebugLoc() : DebugLoc()));
    combine(function);
    return true;
  }

private:
  void locateOperations(Module &module) {
    DISubprogram *unlisted = makeUnlistedScope(module);
    for (Function &function : module)
      for (Instruction &instruction : instructions(function)) {
        const uint64_t number = operationNumberOf(instruction);
        if (number == 0)
          continue;
        const DILocation *old = instruction.getDebugLoc();
        DISubprogram *scope =
            function.getSubprogram() != nullptr ? function.getSubprogram() : unlisted;
        const DILocation *own = old != nullptr
                                    ? MDNode::replaceWithDistinct(old->clone())
                                    : DILocation::getDistinct(module.getContext(), 0, 0, scope);
        instruction.setDebugLoc(own);
        numbers_[own] = number;
      }
  }

  bool combine(Function &function) {
    PMDataManager &manager = getResolver()->getPMDataManager();
    if (combiner_->getResolver() == nullptr)
      combiner_->setResolver(new AnalysisResolver(manager));
    manager.initializeAnalysisImpl(combiner_.get());
    return combiner_->runOnFunction(function);
  }

  static inline char identity = 0;
  std::unique_ptr<FunctionPass> combiner_;
  OperationNumbers numbers_;
  Groupings groupings_{numbers_};
};

} // namespace

void standInForCombiner() {
  [[maybe_unused]] static const bool IsDone = [] {
    PassRegistry &registry = *PassRegistry::getPassRegistry();
    initializeCodeGen(registry);
    auto &entry = const_cast<PassInfo &>(*registry.getPassInfo(&MachineCombinerID));
    makeCombiner = entry.getNormalCtor();
    entry.setNormalCtor([]() -> Pass * { return new RepeatingCombiner; });
    return true;
  }();
}

} // namespace pagehint
