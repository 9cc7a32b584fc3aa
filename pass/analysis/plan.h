// What the analysis decides and the transformation carries out.
#pragma once

#include "analysis/access.h"

#include <llvm/ADT/SmallPtrSet.h>

namespace llvm {
class MemIntrinsic;
} // namespace llvm

namespace pagehint {

/// Numbers the streams of a function from 0.
using StreamId = unsigned;

/// The streams of outer loops that between them take in all of some references. Those references
/// are hinted further in only if the runtime turns one of the streams down. Empty if there are
/// no such streams.
using Cover = llvm::SmallVector<StreamId, 2>;

/// A loop around a stream that comes back to the stream's data.
struct ReuseLevel {
  unsigned depth = 0;
  /// All that one iteration of it touches, for the runtime to compare with the budget.
  const llvm::SCEV *footprint = nullptr;

  bool operator==(const ReuseLevel &) const = default;
};

/// The iterations [first, last], counted from 0.
struct IterationRange {
  const llvm::SCEV *first = nullptr;
  const llvm::SCEV *last = nullptr;
};

/// References that move through one array together as one loop runs. The expressions do not
/// change within that loop.
struct Stream {
  StreamId id = 0;
  const llvm::SCEV *base = nullptr;
  /// The first step touches nothing outside these offsets from the base. The leading and
  /// trailing references are at either end.
  const llvm::SCEV *low = nullptr;
  const llvm::SCEV *high = nullptr;
  const llvm::SCEV *step = nullptr;
  unsigned copies = 1; ///< The steps in one iteration.
  /// The longest step of the inner loops, which may make the window a column. Null if it cannot.
  const llvm::SCEV *spacing = nullptr;
  bool writes = false;
  unsigned priority = 0;
  llvm::SmallVector<ReuseLevel, 2> reuse;
  /// Set if a condition keeps the references out of the other iterations.
  std::optional<IterationRange> active;
  Cover cover;
  const llvm::DILocation *place = nullptr;
};

/// References to one array that follow no fixed step. They are prefetched, and never released.
struct Indirect {
  enum class Method : uint8_t {
    LookAhead, ///< The addresses to come are computed.
    Sample,    ///< That would not be safe, so one address is reported after each strip.
    Cursor,    ///< The same, where the address is a position that the loop moves upwards.
  };

  const llvm::SCEV *base = nullptr;
  /// One for each address.
  References references;
  bool writes = false;
  Method method = Method::LookAhead;
};

/// The part of a loop that computes its indirect references' addresses. If they are in inner loops,
/// as in a sparse matrix's rows, then those are run as well.
struct Slice {
  const llvm::Loop *loop = nullptr;
  /// With the branches that decide whether any of the rest runs.
  llvm::SmallPtrSet<const llvm::Instruction *, 16> members;
  /// Where the paths from each other branch meet again.
  llvm::DenseMap<const llvm::BasicBlock *, llvm::BasicBlock *> shortcuts;
};

/// A nest or bulk call that is certain to make some writes to one array, unobserved.
struct Overwrite {
  llvm::Instruction *before = nullptr;
  Accesses writes;
  /// All that could lead into the array.
  Accesses reads;
  /// Roughly: it only decides whether the call is worth its time.
  const llvm::SCEV *bytes = nullptr;
};

/// An array that a loop sweeps upwards, and that nothing reads afterwards.
struct LastRead {
  const llvm::SCEV *base = nullptr;
  /// The first offset of a read that each iteration makes, and so one that is inside the array.
  const llvm::SCEV *start = nullptr;
  const llvm::SCEV *lowest = nullptr; ///< The least of the first offsets of all the reads.
  const llvm::SCEV *step = nullptr;
  Conditions conditions;
  llvm::SmallVector<llvm::Instruction *, 2> frees;
};

struct LoopPlan {
  llvm::Loop *loop = nullptr;
  const llvm::SCEV *backedges = nullptr;
  /// The loop takes exactly that many backedges and leaves by its latch. Otherwise the count is
  /// only a guide for hints.
  bool isCounted = false;
  std::vector<Stream> streams;
  std::vector<Indirect> indirect;
  std::optional<Slice> slice; ///< Set if any indirect reference looks ahead.
  std::vector<LastRead> lastReads;
};

/// An outermost loop that hints, and all that do within it, outer before inner.
struct NestPlan {
  llvm::Loop *root = nullptr;
  std::vector<LoopPlan> loops;
};

/// A memset, memcpy or memmove that may be large.
struct BulkPlan {
  llvm::MemIntrinsic *call = nullptr;
  unsigned destinationPriority = 0;
  unsigned sourcePriority = 0;
  Cover cover;
};

struct Plan {
  /// No nest dominates an earlier one.
  std::vector<NestPlan> nests;
  std::vector<BulkPlan> bulk;
  std::vector<Overwrite> overwrites;
  unsigned streamCount = 0;

  bool empty() const { return nests.empty() && bulk.empty() && overwrites.empty(); }
};

} // namespace pagehint
