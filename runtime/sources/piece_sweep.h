#pragma once

#include "model/request.h"
#include "model/tuning.h"
#include "sources/extent.h"

#include <optional>

namespace pagehint {

/// A sweep that whole blocks would serve badly, and that is fetched in smaller pieces: because it
/// skips most of each block, moves along many rows at once, or because there are too many streams
/// for each to have blocks.
class PieceSweep {
public:
  /// What the runtime knows of a sweep before it starts.
  struct Shape {
    size_t stride;
    size_t window;
    size_t shareBytes; ///< What each stream may hold, its window included.
    size_t budgetBytes;
    size_t blockBytes;
    size_t rowSpacing = 0;
  };

  /// Returns the iterations between hints if the sweep may need pieces.
  std::optional<size_t> plan(const Shape &shape);

  /// Takes each hint of a sweep. Returns false if blocks should serve it after all, and otherwise
  /// sets `wanted` to the pieces that are now due.
  bool follow(Extent remaining, Pieces &wanted);

  void forgetPlan() { kind_ = Kind::Blocks; }
  bool isPlanned() const { return kind_ != Kind::Blocks; }
  bool isColumn() const { return kind_ == Kind::Column; }

private:
  enum class Kind : uint8_t { Blocks, Sparse, Crowded, Column };

  std::optional<size_t> planColumn();
  Pieces followColumn(Extent remaining, size_t position) const;
  void begin(Extent whole);
  void beginSparse(Extent whole, uintptr_t first);

  Kind kind_ = Kind::Blocks;
  bool begun_ = false;
  Shape shape_{};
  size_t spacing_ = 0;
  size_t pieceBytes_ = 0;
  size_t piecesAhead_ = 0;
  /// Where the sweep began, and how far from there it has been asked for.
  uintptr_t origin_ = 0;
  size_t requested_ = 0;
  /// The first piece of the last sparse sweep, and that sweep's length.
  AddressRange lastFirstPiece_;
  size_t lastSpan_ = 0;
};

} // namespace pagehint
