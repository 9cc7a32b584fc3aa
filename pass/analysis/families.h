// The vectorizer and the unroller turn one loop of the source into several. A main loop makes
// several of the source's iterations at a time. Tests before it decide whether it runs, and code
// before or after it makes the iterations that it leaves over. This finds those families again.
//
// No proof rests on it. A wrong guess only costs hints, or keeps a nest from being deferred.
#pragma once

#include "analysis/context.h"

#include <deque>

namespace pagehint {

struct Family {
  llvm::Loop *main = nullptr;
  /// Control enters the family from this block's terminator.
  llvm::BasicBlock *top = nullptr;
  /// All other blocks up to the exit, those of the main loop included.
  llvm::SmallVector<llvm::BasicBlock *, 8> blocks;
  llvm::BasicBlock *exit = nullptr;
  /// A remainder of a constant length is straight code at the start of the exit, and ends here.
  llvm::Instruction *lastInExit = nullptr;
};

class Families {
public:
  /// The loops must be in simplified form.
  explicit Families(const Context &context);

  /// Null unless this is the main loop of one.
  const Family *of(const llvm::Loop &loop) const { return byMain_.lookup(&loop); }

  /// The innermost family that has the block outside its main loop.
  const Family *around(const llvm::BasicBlock *block) const { return around_.lookup(block); }

  /// Whether the block makes only the few iterations that an innermost loop leaves over.
  bool isLeftOver(const llvm::BasicBlock *block) const;

  /// Whether a failed test of the vectorizer's can send all of an innermost loop's work to another
  /// member. That is the rule for a loop down a column, whose vector form needs a stride of 1.
  bool mayBypassMain(const Family &family) const;

  /// Whether a few more iterations than an innermost loop's own are made beside it.
  bool leavesSomeOver(const llvm::Loop &loop) const;

  /// Whether the block's branch chooses among a family's members.
  bool choosesMember(const llvm::BasicBlock *block) const;

private:
  const Context &context_;
  std::deque<Family> families_;
  llvm::DenseMap<const llvm::Loop *, const Family *> byMain_;
  llvm::DenseMap<const llvm::BasicBlock *, const Family *> around_;
};

/// The number of loops in the longest chain from this one inwards.
unsigned heightOf(const llvm::Loop &loop);

} // namespace pagehint
