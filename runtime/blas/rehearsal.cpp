#include "blas/rehearsal.h"

#include "blas/noise.h"
#include "blas/tiled_routines.h"
#include "os/float_guard.h"

#include <numeric>

namespace pagehint::blas {
namespace {

/// Answers are kept without a lock, each in one word with most of its key.
template <typename Compute>
Index remembered(size_t key, Compute compute) {
  constexpr uint64_t ValueMask = 0xfff;
  static std::array<std::atomic<uint64_t>, 256> answers;
  std::atomic<uint64_t> &slot = answers[key % answers.size()];
  uint64_t answer = slot;
  if ((answer & ~ValueMask) != (key & ~ValueMask))
    slot = answer = (key & ~ValueMask) | static_cast<uint64_t>(compute());
  return static_cast<Index>(answer & ValueMask);
}

} // namespace

/// These are the differences that no rehearsal would show.
bool Rehearsal::isTrusted() const {
  const Routine routine = call_.routine;
  const Dimensions whole = Dimensions::of(call_);
  // Threaded LU chooses its panels by the size of the matrix.
  const bool hasFixedMethod = isLevel3(routine) || routine == Routine::Potrf ||
                              (routine == Routine::Getrf && threads_ == 1);
  // A real beta leaves an infinity in the other part of an element alone, and gemm's would not.
  const bool scalesAlike = routine != Routine::Herk || call_.beta == 0.0 || call_.beta == 1.0;
  // The library's threads lack the caller's mode and traps, and a cut deals their work out anew.
  const bool roundsAlike = threads_ == 1 || os::hasUsualFloatMode();
  // CBLAS has short cuts of its own for small products.
  const bool isLarge =
      __int128_t{std::max(call_.m, call_.n)} * whole.columns * whole.depth >= 8 * LeastVolume;
  return os::IsX86 && library_.maker() != Maker::Unknown && hasFixedMethod && scalesAlike &&
         roundsAlike && isLarge;
}

/// A multiple of the sides of the kernels. BLIS has another method for sides of up to 512.
Index Rehearsal::sideGrain() const {
  const Dimensions whole = Dimensions::of(call_);
  const Index rows = whole.rows != 0 ? whole.rows : whole.depth;
  const Index base = library_.maker() == Maker::Blis ? 672 : 96;
  const auto volumeAt = [&](Index side) {
    return std::min(rows, side) * std::min(whole.columns, side) * std::min<Index>(whole.depth, 256);
  };
  for (Index side = base; side <= NarrowestPass; side += base)
    if (volumeAt(side) >= LeastVolume)
      return side;
  return Step::Whole;
}

/// The library's own step along a sum is the shortest at which a cut changes nothing.
Index Rehearsal::depthGrain() const {
  Call product{.precision = call_.precision, .beta = 0};
  product.m = product.n = library_.maker() == Maker::Blis ? 672 : 192;
  const Index grain = remembered(keyOf(product, {}), [&]() -> Index {
    for (Index step = 64; step <= 768; step += 16) {
      product.k = 2 * step + 37;
      if (agrees(product, {.depth = {step, step}}, false, Variant::Plain))
        return step;
    }
    return 0;
  });
  return grain == 0 ? Step::Whole : grain;
}

boost::container::static_vector<Grains, 3> Rehearsal::candidates() const {
  if (!isTrusted())
    return {};
  const Index side = sideGrain();
  Grains grains{side, side, depthGrain(), !isProduct(call_.routine)};
  const bool isFromRight = isLevel3(call_.routine) && call_.side == 'R';
  // OpenBLAS starts these sums afresh with each pass. Every thread has all the columns.
  if (isFromRight && isTriangular(call_.routine))
    return {{.rows = side, .followsLibrary = true}};
  // There the columns are also what is summed over.
  if (isFromRight || !isLevel3(call_.routine))
    grains.columns = grains.depth;
  return edgesMatter() ? candidatesAmongEdges(grains) : decltype(candidates()){grains};
}

/// A rehearsal could pass by luck here, so only cuts that move no edge are tried.
boost::container::static_vector<Grains, 3> Rehearsal::candidatesAmongEdges(Grains grains) const {
  const Index period = EdgeProbe::periodFor(threads_);
  const Index leastRows = EdgeProbe::leastRowsFor(threads_);
  const bool hasPeriods = library_.maker() == Maker::OpenBlas && grains.rows != Step::Whole;
  // OpenBLAS's updates end their shares at whole blocks. In a lower triangle the last, ragged panel
  // has nothing beside its diagonal block.
  const bool isCleanUpdate = hasPeriods && threads_ > 1 && call_.uplo == 'L';
  if (call_.routine == Routine::Potrf && isCleanUpdate && std::has_single_bit<unsigned>(threads_))
    return {grains};
  if (!isProduct(call_.routine))
    return {};

  const Grains depthAlone{.depth = grains.depth};
  grains.keepsEdges = call_.routine == Routine::Gemm;
  const bool canKeepEdges = hasPeriods && !isComplex(call_.precision) && call_.m >= 2 * leastRows &&
                            call_.n >= period && call_.k >= EdgeProbe::Depth &&
                            call_.n >= EdgeProbe::leastWidthFor(leastRows, threads_);
  if (!(grains.keepsEdges ? canKeepEdges : isCleanUpdate))
    return {depthAlone};
  grains.rows *= (leastRows + grains.rows - 1) / grains.rows;
  grains.columns = std::lcm(grains.columns, period);
  if (!grains.keepsEdges) {
    Grains withRim = grains;
    withRim.keepsEdges = true;
    if (RimKeeper::mayApplyTo(call_, threads_))
      return {grains, withRim, depthAlone};
    return {grains, depthAlone};
  }
  const RowShares shares = rowShares();
  if (shares == RowShares::Moving)
    return {depthAlone};
  grains.rows = shares == RowShares::Clean ? grains.rows : Step::Whole;
  return {grains, depthAlone};
}

RowShares Rehearsal::rowShares() const {
  const size_t key = keyOf({.precision = call_.precision}, {});
  return static_cast<RowShares>(
      remembered(key, [&] { return EdgeProbe(library_, call_.precision, 0).rowShares(); }));
}

/// Whether a column's bits depend on how near it is to the end of a thread's share, or of a pass.
/// Shares end anywhere. Passes, which are wider than any rehearsal, end at multiples of 16.
bool Rehearsal::edgesMatter() const {
  if (threads_ == 1 && (library_.maker() != Maker::OpenBlas || call_.n <= NarrowestPass))
    return false;
  // All routines have gemm's kernels, but an update treats the blocks of its diagonal apart.
  Call call = call_;
  if (!isUpdate(call.routine) || threads_ != 1) {
    // The tiles of an upper triangle never have its last rows.
    const Index order = call.uplo == 'L' ? call.n : 0;
    const Index rows = call.signature().has('m') ? call.m : order;
    call = {.precision = call.precision,
            .m = NarrowestPass + rows % RowsOfKernel,
            .n = NarrowestPass,
            .k = 256,
            .alpha = call.alpha};
    call.shapeMatrices();
  }
  const Rehearsal generic(library_, call);
  const Grains grains{.columns = generic.sideGrain() + (threads_ == 1 ? 16 : 0)};
  return !generic.keepsBits(grains, grains.tiling(Step::Whole, 1, Step::Whole));
}

size_t Rehearsal::keyOf(const Call &call, std::initializer_list<Index> more) const {
  std::array<int64_t, 32> facts{static_cast<int64_t>(library_.identity()),
                                threads_,
                                static_cast<int64_t>(call.routine),
                                static_cast<int64_t>(call.precision),
                                call.side,
                                call.uplo,
                                call.diag,
                                call.transA,
                                call.transB,
                                call.m,
                                call.n,
                                call.k,
                                std::bit_cast<int64_t>(call.alpha.real()),
                                std::bit_cast<int64_t>(call.alpha.imag()),
                                std::bit_cast<int64_t>(call.beta.real()),
                                std::bit_cast<int64_t>(call.beta.imag())};
  std::ranges::copy(more, facts.end() - more.size());
  return std::hash<std::string_view>()({reinterpret_cast<const char *>(&facts), sizeof facts});
}

bool Rehearsal::keepsBits(const Grains &grains, const Tiling &tiling) const {
  const os::FloatGuard floatGuard;
  const Index panels = library_.maker() == Maker::Blis ? 2 : 3;
  const Index side = sideGrain();
  const Miniatures small{call_, grains, threads_,
                         std::max<Index>(side == Step::Whole ? 0 : panels * side, 288), panels};
  const auto agreesIn = [&](Variant variant) {
    return agrees(small.call(variant), small.tiling(tiling, variant), grains.keepsEdges, variant);
  };
  const Call tall = small.call(Variant::Tall);
  const Call wide = small.call(Variant::Wide);
  const size_t key = keyOf(small.call(Variant::WithZeros),
                           {tall.m, tall.n, tall.k, wide.n, wide.k, grains.rows, grains.columns,
                            grains.depth, grains.keepsEdges, patternOf(tiling)});
  return remembered(key, [&] { return std::ranges::all_of(Variants, agreesIn); }) != 0;
}

std::optional<Cut> Rehearsal::prepare(const Call &call, const Tiling &tiling,
                                      bool keepsEdges) const {
  Cut cut{tiling};
  if (keepsEdges && call.routine == Routine::Gemm)
    cut.edges = EdgeKeeper::survey(library_, call, tiling);
  else if (keepsEdges && RimKeeper::mayApplyTo(call, threads_))
    cut.rim = RimKeeper::make(library_, call, rowShares());
  return !keepsEdges || cut.edges || cut.rim ? std::optional(std::move(cut)) : std::nullopt;
}

bool Rehearsal::agrees(Call call, const Tiling &tiling, bool keepsEdges, Variant variant) const {
  const os::FloatGuard floatGuard;
  call.shapeMatrices();
  const Temporary a(call.a.rows, call.a.columns, call.a.elementBytes);
  const Temporary b(call.b.rows, call.b.columns, call.a.elementBytes);
  const Temporary c(call.c.rows, call.c.columns, call.a.elementBytes);
  const Temporary pivots(call.a.rows, 1, sizeof(int64_t));
  if (!a || !b || !c || !pivots)
    return false;
  std::tie(call.a, call.b, call.c) = std::tuple(*a, *b, *c);
  call.pivots = {pivots->address, library_.integerBytes()};
  const std::optional<Cut> cut = prepare(call, tiling, keepsEdges);
  if (!cut)
    return false;

  const auto outcomeOf = [&](auto compute) {
    fillWithNoise(call, variant);
    const Index info = compute();
    return std::tuple(info, digestOf(call.matrix(call.signature().written.front())),
                      digestOf(*pivots));
  };
  LibraryRun run(library_, call.precision, *cut);
  const auto whole = outcomeOf([&] { return library_.run(call); });
  return whole == outcomeOf([&] { return runTiled(run, call, tiling); });
}

} // namespace pagehint::blas
