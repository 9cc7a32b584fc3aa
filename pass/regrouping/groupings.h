// Records how the machine combiner regroups an original's operations, and does the same to copies.
#pragma once

#include "regrouping/selections.h"

#include <llvm/CodeGen/MachineFunction.h>

#include <map>

namespace pagehint {

class Groupings {
public:
  explicit Groupings(const OperationNumbers &numbers) : numbers_(numbers) {}

  /// `combine` runs the combiner on the original.
  void record(llvm::MachineFunction &original, llvm::function_ref<void()> combine);

  /// Regroups a function's operations as their originals were, and keeps the combiner off them.
  /// Returns one for which that cannot be done, if any.
  const llvm::MachineInstr *repeatIn(llvm::MachineFunction &function) const;

  /// An operation's number. If it has become several instructions, a hash of what each computes and
  /// their order tell them apart.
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
  /// Those that the combiner has changed, by the numbers of their roots.
  std::multimap<uint64_t, Tree> trees_;
};

} // namespace pagehint
