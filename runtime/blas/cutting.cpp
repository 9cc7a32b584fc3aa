#include "blas/cutting.h"

#include "blas/rehearsal.h"
#include "blas/tiled_routines.h"
#include "blas/watched_run.h"
#include "model/tuning.h"

namespace pagehint::blas {
namespace {

std::optional<Tiling> choose(const Call &call, const Grains &grains, const Room &room,
                             Patterns excluded = {}) {
  if (!isCuttingForced())
    return plan(call, grains, room, excluded);
  // As many dimensions are cut as may be.
  for (Pattern pattern = excluded.size() - 1; pattern > 0; --pattern) {
    const auto lengthFor = [&](Pattern bit) {
      return (pattern & bit) != 0 ? static_cast<Index>(tuning.forcedTile + bit / 2) : Step::Whole;
    };
    const Tiling tiling = grains.tiling(lengthFor(4), lengthFor(2), lengthFor(1));
    if (!excluded[patternOf(tiling)] && patternOf(tiling) != 0)
      return tiling;
  }
  return std::nullopt;
}

/// Tries the cheapest tilings first, whichever dimensions they cut.
std::optional<Cut> findExactCut(const Library &library, const Call &call, const Hints &hints) {
  const Rehearsal rehearsal(library, call);
  for (const Grains &grains : rehearsal.candidates())
    for (Patterns failed;
         const std::optional<Tiling> tried = choose(call, grains, hints.room(), failed);) {
      failed.set(patternOf(*tried));
      if (!rehearsal.keepsBits(grains, *tried))
        continue;
      // The rehearsal may have been the first to touch the library's buffers.
      const Tiling tiling =
          choose(call, grains, hints.room(), ~Patterns().set(patternOf(*tried))).value_or(*tried);
      if (std::optional<Cut> cut = rehearsal.prepare(call, tiling, grains.keepsEdges))
        return cut;
    }
  return std::nullopt;
}

/// A routine that takes workspace says in it how much it would like.
void reportBestWorkspace(const Library &library, Call call) {
  call.workLength = -1;
  if (call.signature().has('l'))
    library.run(call);
}

} // namespace

bool isCuttingForced() { return tuning.forcedTile > 1; }

std::optional<Counter> cut(const Library &library, Call call, Cutting cutting, Hints &hints) {
  const Room room = hints.room();
  if (!isCuttingForced() && fitsWhole(call, room))
    return std::nullopt;
  const auto isThere = [&](Routine routine) { return library.has(routine, call.precision); };
  if (!std::ranges::all_of(routinesNeededBy(call), isThere))
    return Counter::BlasCallsWithoutTiling;
  std::optional<Temporary> workspace;
  if (const auto shape = workspaceOf(call, room.blocks * room.blockSize.bytes())) {
    if (!workspace.emplace(shape->first, shape->second, call.a.elementBytes))
      return Counter::BlasCallsWithoutTiling;
    call.c = **workspace;
  }

  const auto grain = static_cast<Index>(isCuttingForced() ? 1 : tuning.leastTile);
  const std::optional<Tiling> fastest = choose(call, {grain, grain, grain}, room);
  if (!fastest)
    return Counter::BlasCallsWithoutTiling;
  const std::optional<Cut> chosen =
      cutting == Cutting::Fast ? Cut{*fastest} : findExactCut(library, call, hints);
  if (!chosen)
    return Counter::BlasCallsLeftWhole;

  if (cutting != Cutting::Fast && WatchedRun::suits(library, call)) {
    WatchedRun watched(library, call, *chosen, hints);
    runTiled(watched, call, chosen->tiling);
    return watched.finish() ? Counter::BlasCallsCut : Counter::BlasCallsLeftWhole;
  }
  PacedRun run(library, call, *chosen, hints);
  const Index info = runTiled(run, call, chosen->tiling);
  if (call.signature().has('i'))
    call.info.set(0, info);
  reportBestWorkspace(library, call);
  return Counter::BlasCallsCut;
}

} // namespace pagehint::blas
