// What the analysis decides and the transformation carries out.
#pragma once

#include <llvm/ADT/SmallVector.h>
#include <optional>
#include <vector>

namespace llvm {
class Loop;
class MemIntrinsic;
class SCEV;
} // namespace llvm

namespace pagehint {

/// Numbers the streams of a function from 0.
using StreamId = unsigned;

/// The streams of outer loops that between them take in all of some references. Those references
/// are hinted further in only if the runtime turns one of the streams down. Empty if there are
/// no such streams.
using Cover = llvm::SmallVector<StreamId, 2>;

/// References that move through one array together as one loop runs. The expressions do not
/// change within that loop.
struct Stream {
  StreamId id = 0;
  const llvm::SCEV *base = nullptr;
  /// The first iteration touches nothing outside these offsets from the base. The leading and
  /// trailing references are at either end.
  const llvm::SCEV *low = nullptr;
  const llvm::SCEV *high = nullptr;
  const llvm::SCEV *step = nullptr;
  bool writes = false;
  unsigned priority = 0;
  Cover cover;
};

struct LoopPlan {
  llvm::Loop *loop = nullptr;
  const llvm::SCEV *backedges = nullptr;
  /// The loop takes exactly that many backedges and leaves by its latch. Otherwise the count is
  /// only a guide for hints.
  bool isCounted = false;
  std::vector<Stream> streams;
};

/// A loop that gets an untouched twin, and the loops in it that hint, outer before inner.
struct NestPlan {
  llvm::Loop *root = nullptr;
  std::vector<LoopPlan> loops;
};

/// A memset, memcpy or memmove that may be large.
struct BulkPlan {
  llvm::MemIntrinsic *call = nullptr;
  /// The source's is the next.
  StreamId destination = 0;
  unsigned destinationPriority = 0;
  unsigned sourcePriority = 0;
  Cover cover;
};

struct Plan {
  /// No nest dominates an earlier one.
  std::vector<NestPlan> nests;
  std::vector<BulkPlan> bulk;
  unsigned streamCount = 0;

  bool empty() const { return streamCount == 0; }
};

} // namespace pagehint
