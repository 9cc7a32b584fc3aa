#pragma once

#include "blas/call.h"

#include <boost/container/static_vector.hpp>
#include <limits>
#include <utility>

namespace pagehint::blas {

/// How one dimension of a call is cut.
struct Step {
  static constexpr Index Whole = std::numeric_limits<Index>::max() / 4;

  Index length = Whole;
  /// A remainder that is shorter than this joins the piece before it.
  Index shortest = 1;

  bool operator==(const Step &) const = default;
};

/// A result is finished one tile at a time. Meanwhile the other matrices stream past it, in pieces
/// along the depth, which is the dimension that is summed over.
struct Tiling {
  Step rows;
  Step columns;
  Step depth;
  /// How many columns of a tile the library factors at once.
  Step factored;

  bool operator==(const Tiling &) const = default;
};

enum class Order : bool { Backward, Forward };

/// Going backward, the pieces are counted off from the end.
inline auto piecesOf(Span span, Step step, Order order = Order::Forward) {
  const Index size = span.size();
  const Index count =
      size == 0 ? 0 : std::max<Index>((size + step.length - step.shortest) / step.length, 1);
  return std::views::iota(Index{0}, count) | std::views::transform([=](Index index) {
           const Span piece{index * step.length,
                            index + 1 == count ? size : (index + 1) * step.length};
           return order == Order::Forward ? piece.movedBy(span.begin)
                                          : Span{span.end - piece.end, span.end - piece.begin};
         });
}

/// A matrix that a visit needs in memory.
struct Use {
  Matrix matrix;
  bool isWritten = false;
};

inline Use reads(const Matrix &matrix) { return {matrix, false}; }
inline Use writes(const Matrix &matrix) { return {matrix, true}; }

using Uses = boost::container::static_vector<Use, 4>;

/// What a tiled routine runs on. The routine is a series of visits: it names the matrices that it
/// will use next, and then has the library compute with them. A dry run computes nothing, and so
/// can weigh a tiling, or list the visits to come.
class Run {
public:
  explicit Run(Precision precision) : precision_(precision) {}
  virtual ~Run() = default;

  virtual void visit(const Uses &uses) = 0;
  /// Returns `info`.
  virtual Index perform(const Call &) { return 0; }
  /// A routine must not touch memory by itself in a dry run.
  virtual bool isDry() const { return true; }
  /// Performs a part of a gemm or an update, for the tile of the result that starts at this column.
  virtual void performTile(const Call &tile, Index /*firstColumn*/) { perform(tile); }

  auto cut(Span span, Step step, Order order = Order::Forward) const {
    return piecesOf(isAbandoned_ ? Span() : span, step, order);
  }

  Precision precision() const { return precision_; }
  char adjoint() const { return adjointIn(precision_); }

  void multiply(Scalar alpha, const Operand &a, const Operand &b, Scalar beta, const Matrix &c) {
    if (!c.empty() && a.columns() > 0)
      perform(Call::product(precision_, alpha, a, b, beta, c));
  }
  /// Adds alpha times A and its adjoint to one triangle of C.
  void updateHermitian(char uplo, double alpha, const Operand &a, const Matrix &c) {
    if (!c.empty() && a.columns() > 0)
      perform({.routine = isComplex(precision_) ? Routine::Herk : Routine::Syrk,
               .precision = precision_,
               .uplo = uplo,
               .transA = a.op,
               .n = c.rows,
               .k = a.columns(),
               .alpha = alpha,
               .a = a.stored,
               .c = c});
  }

protected:
  /// Ends a dry run soon: every span then has no pieces.
  void setAbandoned(bool abandoned) { isAbandoned_ = abandoned; }
  bool isAbandoned() const { return isAbandoned_; }

private:
  Precision precision_;
  bool isAbandoned_ = false;
};

} // namespace pagehint::blas
