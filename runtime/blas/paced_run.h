#pragma once

#include "blas/footprint.h"
#include "blas/library_run.h"
#include "model/request.h"

namespace pagehint::blas {

/// How a tiled call reaches the engine.
class Hints {
public:
  virtual ~Hints() = default;

  /// It changes as other memory grows and shrinks.
  virtual Room room() const = 0;
  virtual void prefetch(BlockRange blocks, bool isWritten) = 0;
  virtual void prefetch(const Pieces &pieces, bool isWritten) = 0;
  /// A sweep has this much left at most, and has just passed so many bytes.
  virtual void sweep(AddressRange rest, size_t passedBytes, bool isWritten) = 0;
  virtual void release(BlockRange blocks) = 0;
  /// Waits a while for a block to be given room, and returns whether it has been.
  virtual bool await(Block block) = 0;
};

/// Fetches each visit's blocks while the one before it is computed, and releases those behind.
class PacedRun : public LibraryRun {
public:
  PacedRun(const Library &library, const Call &call, const Cut &cut, Hints &hints);

  void visit(const Uses &uses) override;

private:
  /// `all` is the visit's footprint. Asks for up to `most` of its blocks that `except` lacks, and
  /// returns their runs.
  Vector<BlockRange> prefetch(const Uses &uses, const Footprint &all, const Footprint &except,
                              Block most, bool waits);

  Room room_;
  Hints &hints_;
  Vector<Uses> visits_;
  size_t done_ = 0;
  Footprint held_; ///< Asked for, and not released.
};

} // namespace pagehint::blas
