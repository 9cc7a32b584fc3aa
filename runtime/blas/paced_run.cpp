#include "blas/paced_run.h"

#include "blas/tiled_routines.h"

namespace pagehint::blas {
namespace {

class Listing final : public Run {
public:
  Listing(Precision precision, Vector<Uses> &visits) : Run(precision), visits_(visits) {}
  void visit(const Uses &uses) override { visits_.push_back(uses); }

private:
  Vector<Uses> &visits_;
};

} // namespace

PacedRun::PacedRun(const Library &library, const Call &call, const Cut &cut, Hints &hints)
    : LibraryRun(library, call.precision, cut), room_(hints.room()), hints_(hints) {
  Listing listing(call.precision, visits_);
  runTiled(listing, call, cut.tiling);
}

/// A routine that fails, or has no rows to exchange, leaves out visits. The list then only foresees
/// the wrong ones.
void PacedRun::visit(const Uses &uses) {
  const Uses next = ++done_ < visits_.size() ? visits_[done_] : Uses();
  room_ = hints_.room();
  Footprint present;
  present.assign(uses, room_);
  held_.forEachWithout(present, [&](BlockRange blocks) { hints_.release(blocks); });
  // What is held is asked for again, so that it counts as recently used.
  prefetch(uses, present, {}, room_.blocks, true);
  Footprint coming;
  coming.assign(next, room_);
  Footprint ahead;
  ahead.assign(prefetch(next, coming, present, room_.blocks - present.size(), false));
  held_.assignUnion(present, ahead);
}

Vector<BlockRange> PacedRun::prefetch(const Uses &uses, const Footprint &all,
                                      const Footprint &except, Block most, bool waits) {
  // The engine cuts a long request short, and its queue holds only so many.
  const Block longest = std::max<Block>(room_.blocks / 2, 1);
  constexpr size_t MostUnawaited = 256;
  Footprint written;
  Footprint exceptWritten;
  written.assign(uses, room_, true);
  exceptWritten.assignUnion(except, written);

  Vector<BlockRange> asked;
  size_t awaited = 0;
  const auto awaitAll = [&] {
    for (; waits && awaited < asked.size(); ++awaited)
      waits = hints_.await(asked[awaited].end - 1);
  };
  const auto ask = [&](BlockRange range, bool isWritten) {
    while (!range.empty() && most > 0 && asked.size() - awaited < MostUnawaited) {
      asked.push_back({range.begin, range.begin + std::min({range.size(), longest, most})});
      hints_.prefetch(asked.back(), isWritten);
      most -= asked.back().size();
      range.begin = asked.back().end;
      if (asked.size() - awaited == MostUnawaited)
        awaitAll();
    }
  };
  all.forEachWithout(exceptWritten, [&](BlockRange range) { ask(range, false); });
  written.forEachWithout(except, [&](BlockRange range) { ask(range, true); });
  awaitAll();
  return asked;
}

} // namespace pagehint::blas
