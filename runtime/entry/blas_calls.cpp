// Gives a large call of BLAS or LAPACK the process's budget and hints, and counts what became of
// it.
#include "entry/blas_calls.h"

#include "blas/cutting.h"
#include "blas/transposition.h"
#include "entry/runtime.h"
#include "os/clean_up.h"
#include "support/errno_guard.h"

#include <pagehint/hint_abi.h>

namespace pagehint {
namespace {

/// A library's routines call each other, and those calls come here too.
[[gnu::tls_model("initial-exec")]] thread_local bool isCutting = false;

[[gnu::tls_model("initial-exec")]] constinit thread_local blas::Transposition transposition;

constexpr pagehint_site TilesSite{PAGEHINT_SITE_MARK, "BLAS in tiles"};
constexpr pagehint_site TranspositionSite{PAGEHINT_SITE_MARK, "a transposition by BLAS"};

class PagerHints final : public blas::Hints {
public:
  explicit PagerHints(Pager *pager) : pager_(pager) {}

  /// Ends a call that has run in tiles.
  void end() {
    if (std::exchange(hasBegun_, false))
      --pager_->channels().tiledCalls;
  }

  /// Without a pager nothing is paged, and a call is cut only because a test forces that.
  blas::Room room() const override {
    static constinit const BlockMap NothingPaged;
    if (pager_ == nullptr)
      return {BlockSize(HugePageBytes), &NothingPaged, 1, 1};
    const Channels &channels = pager_->channels();
    const size_t divisor =
        (channels.tiledCalls + (hasBegun_ ? 0 : 1)) * pager_->blockSize().bytes();
    return {pager_->blockSize(), &pager_->map(),
            static_cast<Block>(tuning.tilesShare.of(channels.budget()) / divisor),
            static_cast<Block>(channels.dirtyBudget() / divisor)};
  }

  void prefetch(BlockRange blocks, bool isWritten) override {
    if (!std::exchange(hasBegun_, true))
      ++pager_->channels().tiledCalls;
    const AddressRange range = pager_->blockSize().addresses(blocks);
    pagehint_prefetch_block(pointerTo(range.begin), std::ssize(range),
                            isWritten ? PAGEHINT_WRITE : 0, PAGEHINT_NO_TAG);
  }

  void prefetch(const Pieces &pieces, bool isWritten) override {
    prefetchPieces(pieces, isWritten ? PAGEHINT_WRITE : 0, addressOf(&TranspositionSite));
  }

  void sweep(AddressRange rest, size_t passedBytes, bool isWritten) override {
    pagehint_prefetch_release_block(pointerTo(rest.begin), std::ssize(rest),
                                    PAGEHINT_SWEEP | (isWritten ? PAGEHINT_WRITE : 0),
                                    pointerTo(rest.begin - passedBytes),
                                    static_cast<ptrdiff_t>(passedBytes), 0, addressOf(&TilesSite));
  }

  void release(BlockRange blocks) override {
    const AddressRange range = pager_->blockSize().addresses(blocks);
    pagehint_release_block(pointerTo(range.begin), std::ssize(range), 0, PAGEHINT_NO_TAG);
  }

  bool await(Block block) override {
    const auto isAbsent = [&] { return pager_->map()[block] == BlockMap::State::Absent; };
    if (isAbsent())
      pager_->awaitRoom(block, addressOf(&TilesSite));
    return !isAbsent();
  }

private:
  Pager *pager_;
  bool hasBegun_ = false;
};

} // namespace

bool cutBlasCall(const blas::Library &library, blas::Routine routine, blas::Precision precision,
                 BlasInterface interface, std::span<const blas::Argument> arguments) {
  const bool isForced = blas::isCuttingForced();
  const bool mayStartPaging = Monitor::unannouncedWriteBytes() != SIZE_MAX;
  if (isCutting || (PagerLink::busyPager() == nullptr && !mayStartPaging && !isForced))
    return false;
  const ErrnoGuard errnoGuard;
  const auto read =
      interface == BlasInterface::Fortran ? blas::readFortranCall : blas::readCblasCall;
  const size_t integerBytes = library.integerBytes();
  const std::optional<blas::Call> call = [&] {
    const os::FloatGuard floatGuard;
    return integerBytes != 0 ? read(routine, precision, integerBytes, arguments) : std::nullopt;
  }();
  if (!call)
    return false;
  if (routine == blas::Routine::Copy) {
    if (Pager *pager = PagerLink::busyPager()) {
      PagerHints hints(pager);
      transposition.follow(*call, hints);
    }
    return false;
  }
  // A result that has not been touched yet may be what starts the paging.
  for (const char role : call->signature().written)
    if (const blas::Matrix &result = call->matrix(role); 2 * result.rows > result.stride)
      announceWrites(pointerTo(result.address), result.hull().size());
  Pager *pager = PagerLink::busyPager();
  if (pager == nullptr && !isForced)
    return false;

  PagerHints hints(pager);
  std::optional<Counter> outcome;
  const auto cut = [&] { outcome = blas::cut(library, *call, Runtime::cutting(), hints); };
  // A handler may leave the call by longjmp, or the thread may be cancelled.
  const auto end = [&, guards = os::FloatGuard::depth()] {
    hints.end();
    os::FloatGuard::setDepth(guards);
    isCutting = false;
  };
  isCutting = true;
  os::runWithCleanUp(std::cref(cut), std::cref(end));
  if (outcome)
    Runtime::with([&](Runtime &runtime) { runtime.counters().add(*outcome); });
  return outcome == Counter::BlasCallsCut;
}

} // namespace pagehint
