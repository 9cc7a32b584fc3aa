#pragma once

#include "support/interval.h"

#include <cstring>

namespace pagehint::blas {

using Index = int64_t;
using Span = Interval<Index>;

/// A matrix in the program's memory, stored by columns.
struct Matrix {
  uintptr_t address = 0;
  Index rows = 0;
  Index columns = 0;
  Index stride = 0; ///< The leading dimension.
  Index elementBytes = 0;

  bool operator==(const Matrix &) const = default;

  bool empty() const { return rows <= 0 || columns <= 0; }
  Span allRows() const { return {0, rows}; }
  Span allColumns() const { return {0, columns}; }
  size_t columnBytes() const { return rows * elementBytes; }
  size_t bytes() const { return columns * columnBytes(); }

  uintptr_t addressAt(Index row, Index column) const {
    return address + (row + column * stride) * elementBytes;
  }
  char *at(Index row, Index column) const {
    return static_cast<char *>(pointerTo(addressAt(row, column)));
  }
  Matrix part(Span someRows, Span someColumns) const {
    return {addressAt(someRows.begin, someColumns.begin), someRows.size(), someColumns.size(),
            stride, elementBytes};
  }
  Matrix rowsIn(Span someRows) const { return part(someRows, allColumns()); }
  Matrix panel(Span someColumns) const { return part(allRows(), someColumns); }

  /// From the first element to the last, with the gaps between columns.
  AddressRange hull() const {
    return empty() ? AddressRange{} : AddressRange{address, addressAt(rows, columns - 1)};
  }

  /// False if the two certainly have no element in common. LAPACK passes parts of one array, whose
  /// columns alternate in memory.
  bool mayOverlap(const Matrix &other) const {
    if (other.address < address)
      return other.mayOverlap(*this);
    if (!hull().overlaps(other.hull()))
      return false;
    const size_t period = stride * elementBytes;
    const size_t offset = (other.address - address) % period;
    return stride != other.stride || offset < columnBytes() ||
           offset + other.columnBytes() > period;
  }
};

/// A matrix as a routine reads it: as it is ('N'), transposed ('T') or also conjugated ('C').
struct Operand {
  Matrix stored;
  char op = 'N';

  bool isTransposed() const { return op != 'N'; }
  Index rows() const { return isTransposed() ? stored.columns : stored.rows; }
  Index columns() const { return isTransposed() ? stored.rows : stored.columns; }
  Operand part(Span someRows, Span someColumns) const {
    return {isTransposed() ? stored.part(someColumns, someRows)
                           : stored.part(someRows, someColumns),
            op};
  }
  char *at(Index row, Index column) const {
    return isTransposed() ? stored.at(column, row) : stored.at(row, column);
  }
};

/// It transposes, but does not conjugate.
inline void copyColumn(const Operand &from, Index column, const Matrix &to, Index place) {
  if (!from.isTransposed())
    std::memcpy(to.at(0, place), from.at(0, column), to.columnBytes());
  else
    for (const Index row : to.allRows().values())
      std::memcpy(to.at(row, place), from.at(row, column), to.elementBytes);
}

} // namespace pagehint::blas
