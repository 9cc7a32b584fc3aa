#pragma once

#include "analysis/description.h"
#include "reorder/nest.h"

#include <llvm/IR/IRBuilder.h>
#include <llvm/Transforms/Utils/ValueMapper.h>

namespace pagehint {

/// A copy of a nest, alone in the function of its offer. There it can be described for the usual
/// case, since the offer can always fail.
///
/// To that end values are computed ahead of the nest, and stand in for its own. They do so only
/// until it is restored, so that what runs is the instructions of the original.
class NestCopy {
public:
  NestCopy(const Nest &nest, llvm::FunctionAnalysisManager &analyses);

  const Offer &offer() const { return offer_; }

  /// These are valid until the next change.
  Description &description();
  const Scope &scope();
  llvm::Loop *loop();

  /// The branch that enters the nest, and the block after it.
  llvm::Instruction *entry() const { return entry_; }
  llvm::BasicBlock *end() const { return end_; }
  /// In the order of the original's.
  llvm::SmallVector<llvm::Value *, 2> results() const;
  /// Those that are not known until the nest has run.
  llvm::SmallVector<llvm::Value *, 2> lateResults() const;
  /// Computes the last values of counters ahead of the nest. Returns whether no more results are
  /// late than were expected to be.
  bool predictResults();
  const llvm::Instruction &originalOf(const llvm::Instruction &copy) const;

  /// The copy's own, of which no access is described. Each has the contents that it needs.
  llvm::ArrayRef<LocalArray> localArrays() const { return localArrays_; }

  /// The loads that are made ahead of the nest, each with those in it that it stands for.
  using Constants = llvm::MapVector<llvm::LoadInst *, llvm::SmallVector<llvm::LoadInst *, 2>>;
  const Constants &constants() const { return constants_; }
  /// Whether the nest may turn out to write one of them.
  bool hasUncheckedConstants() const { return hasUncheckedConstants_; }

  /// Members, descriptors and globals are often loaded in every iteration. Each of these makes
  /// such loads ahead of the nest. The last two return whether they changed anything.
  void hoistProvedLoads();
  /// The runtime checks that the nest does not write these.
  bool hoistOtherLoads();
  /// The nest may never make these, so the runtime also checks that they cannot fault.
  bool hoistUncertainLoads();

  /// Computes the entries of one table of row pointers. Returns whether it found one.
  bool followRowTable();
  /// The start and the size of each such table, which the nest must not write.
  llvm::ArrayRef<std::pair<llvm::Value *, llvm::Value *>> tables() const { return tables_; }

  /// Makes the offer fail unless inner loops have iterations, and values that were loaded before
  /// the nest are those that it reloads. Returns whether it changed anything.
  bool assumeUsualCase();

  /// Makes the offer fail unless the condition holds. The analyses stay as they are.
  void require(llvm::Value *condition);

  void restore();

private:
  void copyBlocks(const Nest &nest);
  void copyLocalArrays(const Nest &nest, llvm::ValueToValueMapTy &copies,
                       llvm::IRBuilder<> &builder);
  bool isAvailable(const llvm::Value *value) const;
  void replace(llvm::Value &value, llvm::Value *early);
  void spellOutVectors();
  void separateExtensions();
  void hoistArithmetic();
  bool hoistLoads(llvm::function_ref<bool(llvm::LoadInst &)> mayHoist);
  bool countCarriedRow();
  bool cannotFault(const llvm::LoadInst &load) const;
  bool isCertain(const llvm::LoadInst &load) const;
  bool isNeverWritten(const llvm::LoadInst &load) const;
  bool assumeRowsHaveLength();
  bool assumeReloadsAgree();
  void forgetAnalyses();

  llvm::FunctionAnalysisManager &analyses_;
  llvm::SmallVector<llvm::Instruction *, 0> originalCode_;
  /// The original's. The copy may have lost the tests that would tell them.
  llvm::SmallVector<const llvm::BasicBlock *, 0> choosers_;
  llvm::DenseMap<const llvm::Instruction *, const llvm::Instruction *> originals_;
  Offer offer_;
  llvm::Instruction *entry_ = nullptr;
  llvm::SmallSetVector<llvm::BasicBlock *, 8> blocks_;
  llvm::BasicBlock *header_ = nullptr;
  llvm::BasicBlock *end_ = nullptr;
  llvm::BasicBlock *refusal_ = nullptr;
  /// Each keeps a result alive, and follows it when it is replaced.
  llvm::SmallVector<llvm::Instruction *, 2> resultUsers_;
  size_t computedResults_;
  llvm::SmallVector<LocalArray, 0> localArrays_;
  Constants constants_;
  llvm::SmallVector<std::pair<llvm::Value *, llvm::Value *>, 0> tables_;
  /// A constant may be wrong, and so may any address or branch that follows from it.
  bool hasUncheckedConstants_ = false;
  Assumed assumed_;
  /// Each use, with the value that it had.
  llvm::SmallVector<std::pair<llvm::Use *, llvm::Value *>> replaced_;
  std::unique_ptr<Description> description_;
  std::optional<Scope> scope_;
};

} // namespace pagehint
