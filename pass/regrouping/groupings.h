// Records how the machine combiner regroups an original's operations, and does the same to copies.
#pragma once

#include <llvm/ADT/DenseMap.h>
#include <llvm/CodeGen/MachineFunction.h>

#include <map>
#include <set>

namespace pagehint {

/// A machine instruction keeps nothing of the IR but its location, so each operation has its own.
using OperationNumbers = llvm::DenseMap<const llvm::DILocation *, uint64_t>;

class Groupings {
public:
  explicit Groupings(const OperationNumbers &numbers) : numbers_(numbers) {}

  /// `combine` runs the combiner on the original.
  void record(llvm::MachineFunction &original, llvm::function_ref<void()> combine);

  /// Regroups a function's operations as their originals were, and keeps the combiner off them.
  /// Returns one that is not computed as in its original, if any.
  const llvm::MachineInstr *repeatIn(llvm::MachineFunction &function) const;

  /// Tells apart the instructions that are made of one operation: by its number, by a hash of what
  /// they compute, and by their order.
  using Name = std::tuple<uint64_t, uint64_t, unsigned>;

  /// A sum or product of several values, as the instructions that compute it. The root is last.
  struct Tree {
    /// Either an operand of one of the members, or the result of one in its new place.
    struct Input {
      unsigned member;
      std::optional<unsigned> operand;

      bool operator==(const Input &) const = default;
    };

    unsigned opcode;
    llvm::SmallVector<Name, 4> members;
    /// What each is to take instead.
    llvm::SmallVector<std::array<Input, 2>, 4> inputs;
  };

private:
  const OperationNumbers &numbers_;
  std::set<Name> names_;
  /// Those that the combiner has changed, by their roots.
  std::map<Name, Tree> trees_;
};

} // namespace pagehint
