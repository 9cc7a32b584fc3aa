#include "prediction/page_predictor.h"

#include "model/tuning.h"

namespace pagehint {
namespace {

Request requestFor(const Pieces &pieces) {
  return {.kind = Request::Kind::Pieces, .tag = PredictionTag, .pieces = pieces};
}

} // namespace

void PagePredictor::add(AddressRange run, size_t budgetBytes, std::vector<Request> &requests) {
  constexpr int MostEvidence = 32;
  if (++runs_ >= nextDrop_)
    dropIdleCursors();
  Cursor cursor{.spentUntil = run.begin};
  // A cursor may skip some of the pages that were fetched for it.
  const auto above = cursors_.upper_bound(run.begin);
  const bool continues =
      above != cursors_.begin() && run.begin <= std::prev(above)->second.requestedUntil;
  if (continues)
    cursor = cursors_.extract(std::prev(above)).mapped();
  else
    followStride(run, budgetBytes, requests);
  continuity_ = std::clamp(continuity_ + (continues ? 1 : -1), -MostEvidence, MostEvidence);
  cursor.length += run.size();
  cursor.lastRun = runs_;
  cursor.requestedUntil = std::max(cursor.requestedUntil, run.end);

  // Among thousands of runs at random, some adjoin by chance. A long one is no accident.
  const bool isCursor =
      (continues && continuity_ > 0) || cursor.length > tuning.smallestSparseStride;
  const size_t affordable = tuning.cursorsShare.of(budgetBytes) / (cursors_.size() + 1);
  const size_t ahead =
      alignDown(std::min({affordable, 4 * cursor.length, tuning.longestReadAhead}), PageBytes);
  if (isCursor && ahead > 0 && cursor.requestedUntil - run.end <= ahead / 2) {
    // The request starts at the page in use, and says that what lies below that is spent.
    const uintptr_t first = run.end - PageBytes;
    cursor.requestedUntil = run.end + ahead;
    const size_t passed = first - std::exchange(cursor.spentUntil, first);
    requests.push_back(
        requestFor({first, 0, PageBytes + ahead, 1, static_cast<ptrdiff_t>(passed)}));
  }
  if (cursors_.size() < tuning.mostCursors)
    cursors_.insert_or_assign(run.end, cursor);
}

void PagePredictor::followStride(AddressRange run, size_t budgetBytes,
                                 std::vector<Request> &requests) {
  Stride &stride = stride_;
  // Rows need not be whole pages, so each step may be out by one.
  const auto spacing = [&] {
    return static_cast<ptrdiff_t>(stride.last - stride.first) /
           static_cast<ptrdiff_t>(stride.steps);
  };
  if (stride.steps == 0 ||
      magnitude(static_cast<ptrdiff_t>(run.begin - stride.last) - spacing()) > PageBytes)
    stride = {.first = stride.last};
  stride.last = run.begin;
  if (++stride.steps < tuning.fewestStrides || 2 * run.size() > magnitude(spacing()))
    return;
  const size_t ahead = std::min(
      {2 * stride.steps, tuning.mostStrides, tuning.cursorsShare.of(budgetBytes) / run.size()});
  const size_t skipped = saturatingSub(stride.requestedSteps, stride.steps);
  if (2 * skipped >= ahead)
    return;
  stride.requestedSteps = stride.steps + ahead;
  requests.push_back(requestFor({.first = run.begin + spacing() * (skipped + 1),
                                 .spacing = spacing(),
                                 .bytes = run.size(),
                                 .count = ahead - skipped}));
}

/// One that has not moved while each of the others did several times has come to its end.
void PagePredictor::dropIdleCursors() {
  const size_t round = std::max<size_t>(cursors_.size(), 64);
  std::erase_if(cursors_,
                [&](const auto &entry) { return runs_ - entry.second.lastRun > 3 * round; });
  nextDrop_ = runs_ + round / 2;
}

} // namespace pagehint
