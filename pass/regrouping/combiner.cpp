#include "regrouping/combiner.h"

#include "page_hint_pass.h"
#include "regrouping/fallback.h"
#include "regrouping/groupings.h"
#include "regrouping/originals.h"

#include <llvm/Analysis/OptimizationRemarkEmitter.h>
#include <llvm/CodeGen/MachineFunctionPass.h>
#include <llvm/CodeGen/Passes.h>
#include <llvm/IR/DIBuilder.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/LegacyPassManagers.h>
#include <llvm/IR/Module.h>
#include <llvm/InitializePasses.h>
#include <llvm/PassInfo.h>
#include <llvm/PassRegistry.h>
#include <llvm/Support/CommandLine.h>
#include <llvm/Support/Regex.h>

#include <queue>

using namespace llvm;

namespace pagehint {
namespace {

cl::opt<std::string> withdrawnNames(
    "pagehint-withdraw", cl::Hidden,
    cl::desc("For tests: withdraw the functions that match this, however they round"));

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
    if (originals.empty())
      return false;
    if (any_of(originals, std::mem_fn(&Function::isDeclaration))) {
      module.getContext().emitError(
          "pagehint cannot keep the rounding of -ffast-math in a program that is split by "
          "--lto-partitions; leave that option out, or use -flto=thin");
      return false;
    }
    // Code is generated for one function at a time, in their order.
    const auto moveToFront = [&](Function &function) {
      module.getFunctionList().splice(module.begin(), module.getFunctionList(),
                                      function.getIterator());
    };
    for (Function &function : make_early_inc_range(module))
      if (function.hasFnAttribute(BandAttribute))
        moveToFront(function);
    for (Function *original : originals) {
      original->setLinkage(GlobalValue::PrivateLinkage);
      moveToFront(*original);
      std::queue<Spare> &spares = spares_[operationNumberOf(*firstOperationIn(*original))];
      if (const std::optional<Spare> spare = Spare::withStackArrays(*original))
        spares.push(*spare);
      spares.push(Spare::unchanged(*original));
    }
    locateOperations(module);
    return true;
  }

  bool runOnMachineFunction(MachineFunction &code) override {
    Function &function = code.getFunction();
    if (isOriginal(function)) {
      selections_.record(code);
      groupings_.record(code, [&] { combine(function); });
      function.setLinkage(GlobalValue::AvailableExternallyLinkage);
      return true;
    }
    if (numbers_.empty())
      return combine(function);
    const DILocation *failed = selections_.findDifference(code);
    if (const MachineInstr *other = groupings_.repeatIn(code))
      failed = other->getDebugLoc();
    if (!withdrawnNames.empty() && !isSpare(function) &&
        Regex(withdrawnNames).match(function.getName()))
      if (const Instruction *first = firstOperationIn(function))
        failed = first->getDebugLoc();
    if (failed != nullptr)
      withdraw(function, failed);
    combine(function);
    return true;
  }

private:
  static const Instruction *firstOperationIn(Function &function) {
    const auto first = find_if(instructions(function), operationNumberOf);
    return first != inst_end(function) ? &*first : nullptr;
  }

  void withdraw(Function &function, const DILocation *operation) {
    const bool isOfNest = servesOffer(function);
    OptimizationRemarkEmitter(&function, nullptr).emit([&] {
      return OptimizationRemarkMissed(PassName, "Withdrawn",
                                      operation->getLine() != 0 ? DebugLoc(operation) : DebugLoc(),
                                      &function.front())
             << (isOfNest ? "nest not reordered after all" : "function left unchanged after all")
             << ": this operation could round differently in '"
             << ore::NV("Function", function.getName()) << "'";
    });
    if (isOfNest) {
      withdrawOffer(function);
      return;
    }
    std::queue<Spare> &spares = std::prev(spares_.upper_bound(numbers_.lookup(operation)))->second;
    spares.front().replace(function);
    spares.pop();
  }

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
  Selections selections_{numbers_};
  Groupings groupings_{numbers_};
  /// By the lowest number in their originals.
  std::map<uint64_t, std::queue<Spare>> spares_;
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
