#include "blas/planner.h"

#include "blas/tiled_routines.h"
#include "model/tuning.h"

namespace pagehint::blas {
namespace {

/// Adds up what a tiling costs, in bytes that the program waits for.
class Estimate final : public Run {
public:
  static constexpr size_t TooDear = SIZE_MAX;

  Estimate(const Call &call, const Room &room) : Run(call.precision), call_(call), room_(room) {}

  /// Gives up at `bound`.
  size_t costOf(const Tiling &tiling, size_t bound) {
    bound_ = bound;
    // A library goes over its result about once for so many terms of a sum.
    constexpr Index TermsInSweep = 256;
    sweeps_ = std::min(tiling.depth.length, Dimensions::of(call_).depth) / TermsInSweep + 1;
    cost_ = 0;
    fits_ = true;
    last_.assign({});
    lastWritten_.assign({});
    setAbandoned(false);
    runTiled(*this, call_, tiling);
    return isAbandoned() ? TooDear : cost_;
  }
  /// Whether the last tiling fitted, as far as it was followed.
  bool fitted() const { return fits_; }

  void visit(const Uses &uses) override {
    if (isAbandoned())
      return;
    present_.assign(uses, room_);
    written_.assign(uses, room_, true);
    const size_t block = room_.blockSize.bytes();
    const Block missing = present_.sizeWithout(last_);
    const Block ahead = std::min(missing, room_.blocks - last_.size());
    const bool staysDirty = written_.size() <= room_.dirtyBlocks;
    const Block dirtied =
        staysDirty ? written_.sizeWithout(lastWritten_) : written_.size() * sweeps_;
    cost_ += tuning.visitCost + tuning.overlappedCost.of(ahead * block) +
             (missing - ahead + dirtied) * block;
    for (const Use &use : uses)
      cost_ += (use.isWritten ? tuning.revisitCost : tuning.packingCost).of(use.matrix.bytes());
    fits_ = present_.size() <= room_.blocks;
    setAbandoned(!fits_ || cost_ >= bound_);
    std::swap(last_, present_);
    std::swap(lastWritten_, written_);
  }

private:
  const Call &call_;
  const Room &room_;
  size_t bound_ = TooDear;
  size_t cost_ = 0;
  Index sweeps_ = 1;
  bool fits_ = true;
  Footprint present_;
  Footprint written_;
  Footprint last_;
  Footprint lastWritten_;
};

Step stepOf(Index length, Index grain) {
  if (length >= Step::Whole || grain >= Step::Whole)
    return {};
  return {std::max((length + grain - 1) / grain, Index{1}) * grain, grain};
}

/// The whole, and then ever shorter pieces of about equal length, down to the grain.
Vector<Index> lengthsToTry(Index whole, Index grain, Share shrinkage) {
  Vector<Index> lengths{Step::Whole};
  for (Index parts = 2; whole >= 2 * grain && lengths.back() > grain;
       parts = std::max<Index>(parts + 1, parts * shrinkage.denominator / shrinkage.numerator))
    for (const Index length : {stepOf((whole + parts - 1) / parts, grain).length,
                               stepOf(whole / parts - grain + 1, grain).length})
      if (length < lengths.back() && length + grain <= whole)
        lengths.push_back(length);
  return lengths;
}

enum class Outcome : uint8_t { TooLarge, Worse, Better };

/// Tries ever shorter lengths until so many in a row have fitted and gained nothing. Returns the
/// best outcome.
template <typename Try>
Outcome shorten(const Vector<Index> &lengths, int patience, Try tryLength) {
  Outcome best = Outcome::TooLarge;
  int failures = 0;
  for (auto length = lengths.begin(); length != lengths.end() && failures < patience; ++length) {
    const Outcome outcome = tryLength(*length);
    failures = outcome == Outcome::Worse ? failures + 1 : 0;
    best = std::max(best, outcome);
  }
  return best;
}

} // namespace

Tiling Grains::tiling(Index someRows, Index someColumns, Index someDepth) const {
  const bool isFixed = followsLibrary && someDepth < Step::Whole;
  return {stepOf(someRows, rows), stepOf(someColumns, columns),
          stepOf(isFixed ? depth : someDepth, depth), followsLibrary ? Step{depth} : Step{}};
}

Pattern patternOf(const Tiling &tiling) {
  Pattern pattern = 0;
  for (const Step step : {tiling.rows, tiling.columns, tiling.depth})
    pattern = 2 * pattern + (step == Step{} ? 0 : 1);
  return pattern;
}

Dimensions Dimensions::of(const Call &call) {
  if (call.routine == Routine::Gemm)
    return {call.m, call.n, call.k};
  if (isUpdate(call.routine))
    return {call.n, call.n, call.k};
  if (isLevel3(call.routine))
    return {call.side == 'L' ? 0 : call.m, call.n, call.a.rows};
  const bool writesA = call.signature().written.starts_with('A');
  return {0, std::max(writesA ? call.n : 0, call.k), call.a.columns};
}

bool fitsWhole(const Call &call, const Room &room) {
  // This is enough for most calls, and takes no memory.
  const size_t span = call.a.hull().size() + call.b.hull().size() + call.c.hull().size();
  if (span <= room.blocks * room.blockSize.bytes())
    return true;
  Footprint all;
  all.assign({reads(call.a), reads(call.b), reads(call.c)}, room);
  return all.size() <= room.blocks;
}

std::optional<Tiling> plan(const Call &call, const Grains &grains, const Room &room,
                           Patterns excluded) {
  constexpr Share Coarsely(1, 3);
  constexpr Share Finely(5, 6);
  const Dimensions whole = Dimensions::of(call);
  const Vector<Index> widths = lengthsToTry(whole.columns, grains.columns, Finely);
  Vector<Index> depths = lengthsToTry(whole.depth, grains.depth, {1, 2});
  depths.resize(std::min<size_t>(depths.size(), grains.followsLibrary ? 2 : SIZE_MAX));

  Estimate estimate(call, room);
  std::optional<Tiling> best;
  size_t bestCost = Estimate::TooDear;
  const auto weigh = [&](const Tiling &tiling) {
    if (excluded[patternOf(tiling)])
      return Outcome::TooLarge;
    const size_t cost = estimate.costOf(tiling, bestCost);
    if (cost >= bestCost)
      return estimate.fitted() ? Outcome::Worse : Outcome::TooLarge;
    std::tie(best, bestCost) = std::pair(tiling, cost);
    return Outcome::Better;
  };
  shorten(lengthsToTry(whole.rows, grains.rows, Coarsely), 2, [&](Index rows) {
    return shorten(depths, 2, [&](Index depth) {
      // Panels that are narrower than the widest that fits leave room to fetch the next ahead.
      return shorten(widths, 4,
                     [&](Index columns) { return weigh(grains.tiling(rows, columns, depth)); });
    });
  });
  return best;
}

} // namespace pagehint::blas
