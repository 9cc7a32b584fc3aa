#include "blas/transposition.h"

#include "model/tuning.h"

namespace pagehint::blas {

void Transposition::follow(const Call &copy, Hints &hints) {
  const bool writesRow = copy.b.stride > copy.a.stride;
  const Matrix &row = writesRow ? copy.b : copy.a;
  const Matrix &other = writesRow ? copy.a : copy.b;
  const Room room = hints.room();
  const size_t roomBytes = room.blocks * room.blockSize.bytes();
  const size_t spacing = row.stride * row.elementBytes;
  const bool continues = std::exchange(expected_, row.address + row.elementBytes) == row.address;
  // Each column holds the piece that is in use, the next, and a page at either end.
  const size_t piece = std::min(alignDown(roomBytes / 3 / row.columns, PageBytes), spacing / 4);
  if (!continues)
    askedUntil_ = row.address;
  if (row.hull().size() <= roomBytes || spacing < tuning.smallestSparseStride || piece == 0 ||
      other.stride != 1)
    return;

  hints.sweep({other.address, other.address + row.hull().size()}, other.bytes(), !writesRow);
  if (row.address + piece <= askedUntil_)
    return;
  hints.prefetch({.first = row.address,
                  .spacing = static_cast<ptrdiff_t>(spacing),
                  .bytes = askedUntil_ + piece - row.address,
                  .count = static_cast<size_t>(row.columns),
                  .passed = static_cast<ptrdiff_t>(continues ? piece : 0)},
                 writesRow);
  askedUntil_ += piece;
}

} // namespace pagehint::blas
