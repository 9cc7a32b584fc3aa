#include "sources/piece_sweep.h"

namespace pagehint {

std::optional<size_t> PieceSweep::plan(const Shape &shape) {
  shape_ = shape;
  begun_ = false;
  if (const std::optional<size_t> strip = planColumn())
    return strip;
  if (shape.stride >= tuning.smallestSparseStride && shape.window <= shape.stride / 4) {
    kind_ = Kind::Sparse;
    const size_t stripBytes = std::min(shape.shareBytes / 4, 2 * shape.blockBytes);
    const size_t strip = std::clamp<size_t>(stripBytes / std::max(shape.window, tuning.requestCost),
                                            1, tuning.mostPiecesPerStrip);
    piecesAhead_ = tuning.stripsAhead * strip;
    return strip;
  }
  // Small pages cost so much more that blocks are better even with none on its way. A share is a
  // quarter of what the budget has for each stream.
  if (3 * shape.shareBytes < shape.blockBytes) {
    kind_ = Kind::Crowded;
    spacing_ = pieceBytes_ =
        std::max(std::bit_floor(shape.shareBytes / 2), tuning.smallestCrowdedPiece);
    piecesAhead_ = tuning.stripsAhead + shape.stride / pieceBytes_;
    return std::max<size_t>(pieceBytes_ / shape.stride, 1);
  }
  kind_ = Kind::Blocks;
  return std::nullopt;
}

/// A window that spans more than fits may be a little of each of many rows, all moving in step.
std::optional<size_t> PieceSweep::planColumn() {
  if (shape_.rowSpacing < tuning.smallestSparseStride)
    return std::nullopt;
  const size_t rows = shape_.window / shape_.rowSpacing + 1;
  // One that fits is otherwise left to the inner loop, which gets it in blocks.
  if (shape_.window <= (rows <= tuning.shortColumn ? shape_.shareBytes : shape_.budgetBytes / 2))
    return std::nullopt;
  const size_t width = shape_.window % shape_.rowSpacing;
  const size_t affordable =
      std::bit_floor(std::min(shape_.shareBytes / 3 * 2 / rows, shape_.rowSpacing / 4));
  // A few long rows can each have whole blocks.
  const size_t piece = affordable >= shape_.blockBytes
                           ? shape_.blockBytes
                           : std::min(affordable, tuning.largestColumnPiece);
  if (width == 0 || piece < std::max({width, shape_.stride, tuning.smallestColumnPiece}))
    return std::nullopt;
  kind_ = Kind::Column;
  pieceBytes_ = piece / shape_.stride * shape_.stride;
  return piece / shape_.stride;
}

/// What each row needs for this strip and the next.
Pieces PieceSweep::followColumn(Extent remaining, size_t position) const {
  const size_t width = shape_.window % shape_.rowSpacing;
  // Hints after the first start where the leading reference is.
  const size_t travelled = saturatingSub(position, shape_.window - shape_.stride);
  const size_t travel = saturatingSub(position + remaining.addresses.size(), shape_.window);
  const size_t until = std::min(travelled + 2 * pieceBytes_ - shape_.stride, travel);
  const auto passed = static_cast<ptrdiff_t>(std::min(travelled, pieceBytes_));
  return {.first = remaining.descending ? origin_ - shape_.window - until : origin_ + travelled,
          .spacing = static_cast<ptrdiff_t>(shape_.rowSpacing),
          .bytes = saturatingSub(until, travelled) + width,
          .count = shape_.window / shape_.rowSpacing + 1,
          .passed = remaining.descending ? -passed : passed};
}

bool PieceSweep::follow(Extent remaining, Pieces &wanted) {
  if (!begun_)
    begin(remaining);
  if (kind_ == Kind::Blocks)
    return false;

  const AddressRange rest = remaining.addresses;
  const size_t position = remaining.descending ? origin_ - rest.end : rest.begin - origin_;
  if (kind_ == Kind::Column) {
    wanted = followColumn(remaining, position);
    return true;
  }
  const size_t lookAhead = piecesAhead_ * spacing_ + (position == 0 ? shape_.window : 0);
  const size_t end = position + std::min(rest.size(), lookAhead);
  const size_t first = std::max(requested_, position / spacing_ * spacing_);
  if (first >= end)
    return true;
  const size_t count = (end - first + spacing_ - 1) / spacing_;
  requested_ = first + count * spacing_;
  wanted = {.first = remaining.descending ? origin_ - first - pieceBytes_ : origin_ + first,
            .spacing = static_cast<ptrdiff_t>(remaining.descending ? 0 - spacing_ : spacing_),
            .bytes = pieceBytes_,
            .count = count};
  return true;
}

void PieceSweep::begin(Extent whole) {
  begun_ = true;
  requested_ = 0;
  origin_ = whole.descending ? whole.addresses.end : whole.addresses.begin;
  if (kind_ == Kind::Sparse)
    beginSparse(whole, whole.descending ? origin_ - shape_.window : origin_);
}

/// `first` is the lowest address of the first iteration.
void PieceSweep::beginSparse(Extent whole, uintptr_t first) {
  const size_t span = whole.addresses.size();
  const size_t shift = magnitude(static_cast<ptrdiff_t>(first - lastFirstPiece_.begin));
  const bool isNextColumn = span == lastSpan_ && shift > 0 && shift < shape_.stride;
  const bool isFetched =
      span == lastSpan_ && lastFirstPiece_.contains({first, first + shape_.window});
  spacing_ = shape_.stride;
  if (isFetched && shift > 0) {
    requested_ = SIZE_MAX;
    return;
  }

  // Blocks that all fit also serve the columns to come, and pieces pay only if they skip enough.
  const bool blocksFit = span <= shape_.budgetBytes / 2 && shape_.stride <= 2 * shape_.blockBytes;
  const bool skipsEnough = shape_.stride - 4 * shape_.window >= tuning.requestCost;
  if (blocksFit || !(skipsEnough || isNextColumn))
    kind_ = Kind::Blocks;

  // A program that goes column by column will soon want the rest of a wider piece.
  const size_t affordable = std::bit_floor(shape_.shareBytes / (span / spacing_ + 1));
  const size_t widened = isNextColumn ? std::min({affordable, tuning.requestCost, spacing_}) : 0;
  pieceBytes_ = std::max(shape_.window, widened);
  lastFirstPiece_ = {first, first + (kind_ == Kind::Blocks ? 0 : pieceBytes_)};
  lastSpan_ = span;
  if (whole.descending)
    origin_ = first + pieceBytes_;
}

} // namespace pagehint
