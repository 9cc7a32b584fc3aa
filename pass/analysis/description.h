// The one description of what a function's nests touch. Hints, discards and reordering all read it.
//
// Each reference becomes a range of bytes that each loop around it moves by a fixed step. For a
// proof, that holds whatever the nest does, and is marked exact if the nest is sure to touch all of
// it. For an estimate, it is taken that no index overflows, that reloaded bounds and pointers stay
// the same, and that the main loop of each family does all the work.
#pragma once

#include "analysis/cases.h"
#include "analysis/families.h"
#include "analysis/refusal.h"
#include "analysis/trip_counts.h"

#include <memory>

namespace pagehint {

/// What is proved of one scope.
class Proof {
public:
  Proof(Scope scope, const Context &context)
      : scope_(std::move(scope)), context_(context), evolution_(context.evolution),
        paths_(scope_, context) {}

  const Scope &scope() const { return scope_; }

  /// One access for each case of the reference, and each path on which it may be made.
  const OrRefusal<Accesses> &of(const Reference &reference);

  /// Whether references that all have this access are between them sure to make it.
  bool isExactAmong(const Access &access, llvm::ArrayRef<const Reference *> alternatives);

  struct Iterations {
    /// 0 if the loop is not reached.
    const llvm::SCEV *count;
    /// Otherwise it may run fewer.
    bool isExact;
  };
  /// For each time that a loop of the scope is due. It must leave by its latch.
  OrRefusal<Iterations> iterationsOf(const llvm::Loop &loop);

private:
  OrRefusal<Accesses> describe(const Reference &reference);
  std::optional<Refusal> addPaths(Accesses &accesses, const Reference &reference, const Case &whole,
                                  const Path &stem, bool maySplit);
  OrRefusal<Access> describe(const Reference &reference, const Case &own, const Path &path);
  std::optional<Access> asTable(const Reference &reference) const;
  const llvm::SCEV *exactBackedges(const llvm::Loop &loop, const Path &path) const;
  const llvm::SCEV *mostBackedges(const llvm::Loop &loop, const Path &path) const;
  const llvm::SCEV *knownWord(const llvm::SCEV *value) const;

  Scope scope_;
  const Context &context_;
  llvm::ScalarEvolution &evolution_;
  Paths paths_;
  std::map<const Reference *, OrRefusal<Accesses>> known_;
};

/// Answers are kept, so the function must not change meanwhile.
class Description {
public:
  explicit Description(const Context &context)
      : context_(context), families_(context_), steadyLoads_(families_, context_),
        tripCounts_(steadyLoads_, context_) {}
  Description(const Description &) = delete;
  Description &operator=(const Description &) = delete;
  ~Description() = default;

  const Context &context() const { return context_; }
  const Families &families() const { return families_; }
  TripCounts &tripCounts() { return tripCounts_; }

  llvm::ArrayRef<Reference> referencesIn(llvm::BasicBlock *block);
  References referencesIn(const Scope &scope);
  References referencesOf(llvm::Instruction &instruction);

  Proof &proofOf(const Scope &scope);

  /// The estimates for a loop, with neighbours merged. What is left over has none.
  const Accesses &estimatesOf(const llvm::Loop &loop);
  /// The one among them that takes in a reference, if any does.
  const Access *estimateOf(const Reference &reference, const llvm::Loop &loop);
  /// The reference's array, if that can be estimated before the loop.
  const llvm::SCEV *baseBefore(const Reference &reference, const llvm::Loop &loop);

private:
  std::optional<Access> estimate(const Reference &reference, const Scope &scope);

  Context context_;
  Families families_;
  SteadyLoads steadyLoads_;
  TripCounts tripCounts_;
  llvm::DenseMap<const llvm::BasicBlock *, std::vector<Reference>> references_;
  /// By their entries and sizes.
  llvm::DenseMap<std::pair<const llvm::BasicBlock *, size_t>, std::unique_ptr<Proof>> proofs_;
  std::map<const llvm::Loop *, Accesses> estimates_;
  llvm::DenseMap<std::pair<const Reference *, const llvm::Loop *>, const Access *> estimateOf_;
};

} // namespace pagehint
