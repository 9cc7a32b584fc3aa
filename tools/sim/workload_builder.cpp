#include "sim/workload_builder.h"

#include "model/tuning.h"

#include <utility>

namespace pagehint::sim {
namespace {

/// Longer than any stall inside one loop.
constexpr Duration SilenceAfterLoop = 50ms;

/// How many requests lie between asking for pieces and using them.
constexpr size_t StridedLookAhead = 3;
constexpr size_t IndirectLookAhead = 128;

constexpr size_t MostPieces = 1 << 20;

bool isPageRange(AddressRange range) {
  return !range.empty() && range.end <= AddressLimit && (range.begin | range.end) % PageBytes == 0;
}

bool isPossible(const Request &request, BlockSize blockSize) {
  const Pieces &pieces = request.pieces;
  if (request.kind == Request::Kind::Pieces)
    return pieces.count > 0 && pieces.count <= MostPieces &&
           std::max({pieces.first, pieces.bytes, magnitude(pieces.spacing),
                     magnitude(pieces.passed)}) < AddressLimit;
  return request.kind <= Request::Kind::LastRead && !request.blocks.empty() &&
         BlockRange{0, blockSize.blockOf(AddressLimit)}.contains(request.blocks);
}

} // namespace

void WorkloadBuilder::setTime(Duration sinceStart) {
  if (std::exchange(now_, sinceStart) != sinceStart)
    endLoops(now_ - SilenceAfterLoop);
}

void WorkloadBuilder::endLoops(Duration before) {
  std::erase_if(sites_, [&](const auto &entry) {
    const Site &site = entry.second;
    if (site.lastRequest >= before)
      return false;
    for (const Request &request : site.unused)
      usePieces(request);
    if (!site.cursors.empty())
      workload_.steps.push_back({Workload::EndScatter{}});
    return true;
  });
}

void WorkloadBuilder::map(AddressRange range, Backing backing) {
  if (!isPageRange(range))
    return;
  mapped_.join(range, true);
  if (isProgramsOwn(backing))
    untouched_.join(range, true);
  workload_.peakDataBytes = std::max(workload_.peakDataBytes, mapped_.totalSize());
  workload_.steps.push_back({Workload::Map{range, backing}});
}

void WorkloadBuilder::unmap(AddressRange range) {
  if (!isPageRange(range))
    return;
  endLoops(Duration::max());
  mapped_.erase(range);
  untouched_.erase(range);
  workload_.steps.push_back({Workload::Unmap{range}});
}

void WorkloadBuilder::discard(DiscardCall call, AddressRange range) {
  if (call == DiscardCall::Flush)
    range = AllAddresses;
  if (call == DiscardCall::Flush || isPageRange(range))
    workload_.steps.push_back({Workload::Discard{call, range}});
}

void WorkloadBuilder::hint(ThreadIndex thread, const Request &request) {
  const BlockSize blockSize = workload_.blockSize;
  if (!isPossible(request, blockSize))
    return;
  if (request.kind == Request::Kind::Pieces) {
    addPieces(thread, request);
    return;
  }
  workload_.steps.push_back({Workload::Hint{thread, request}});
  if (request.kind == Request::Kind::Prefetch)
    access(blockSize.addresses(request.blocks), request.write);
  if (request.kind != Request::Kind::Advance)
    return;

  // The leading reference starts a whole window ahead, and the blocks between are used too.
  const Request last = std::exchange(lastAdvances_[{thread, request.tag}], request);
  const Block lead = request.firstVisited();
  const bool continues = last.descending == request.descending && last.blocks.contains(lead) &&
                         last.lastVisited() == request.lastVisited();
  const Block moved = continues ? std::abs(lead - last.firstVisited()) : 0;
  const Block behind = std::clamp<Block>(moved - 1, 0, request.windowBlocks);
  const Block ahead = std::clamp<Block>(request.stripBlocks, 1, request.blocks.size());
  access(blockSize.addresses(request.descending ? BlockRange{lead + 1 - ahead, lead + 1 + behind}
                                                : BlockRange{lead - behind, lead + ahead}),
         request.write);
}

void WorkloadBuilder::addPieces(ThreadIndex thread, const Request &request) {
  const Pieces &pieces = request.pieces;
  Site &site = sites_[{thread, request.tag}];
  site.lastRequest = now_;
  for (size_t index = 0; index < pieces.count; ++index)
    inPieces_.insert(workload_.blockSize.blockOf(pieces.first + index * pieces.spacing));

  if (pieces.spacing == 0 && pieces.passed > 0) {
    // A repeat was caused by an eviction in the recorded run. Playback makes its own.
    site.cursors.erase(pieces.first - pieces.passed);
    if (!site.cursors.insert(pieces.first).second)
      return;
    noteContents({pieces.first, pieces.first + pieces.bytes}, request.write);
    workload_.steps.push_back({Workload::MoveCursor{{thread, request}}});
    return;
  }

  const bool isColumn = pieces.passed != 0;
  const size_t lookAhead = pieces.spacing == 0 ? IndirectLookAhead : StridedLookAhead;
  for (; site.unused.size() >= (isColumn ? 1 : lookAhead); site.unused.pop_front())
    usePieces(site.unused.front());
  workload_.steps.push_back({Workload::Hint{thread, request}});
  if (!isColumn) {
    site.unused.push_back(request);
    return;
  }
  // A column asks for this strip and the next.
  Request current = request;
  current.pieces.bytes /= 2;
  current.pieces.first += pieces.passed < 0 ? current.pieces.bytes : 0;
  usePieces(current);
}

void WorkloadBuilder::usePieces(const Request &request) {
  const Pieces &pieces = request.pieces;
  for (size_t index = 0; index < pieces.count; ++index) {
    const uintptr_t begin = pieces.first + index * pieces.spacing;
    access({begin, begin + pieces.bytes}, request.write);
  }
}

/// Sampling also sees the pages that requests for pieces bring in, and those are used already.
void WorkloadBuilder::useWithoutHint(Block block, bool write) {
  if (block < 0 || block >= workload_.blockSize.blockOf(AddressLimit) || inPieces_.contains(block))
    return;
  // Sampling cannot tell a store from a load, but the first use of scratch nearly always stores.
  const AddressRange range = workload_.blockSize.addresses(block);
  access(range, write || untouched_.find(range) != nullptr, false);
}

void WorkloadBuilder::access(AddressRange range, bool write, bool isHinted) {
  if (mapped_.find(range) == nullptr)
    return;
  noteContents(range, write);
  workload_.steps.push_back({Workload::Access{range, write, isHinted}});
}

/// Scratch that is read before it is written was moved there with its contents.
void WorkloadBuilder::noteContents(AddressRange range, bool write) {
  const BlockSize blockSize = workload_.blockSize;
  for (const auto &part : untouched_.extract(blockSize.addresses(blockSize.covering(range))))
    if (!write)
      workload_.stored.push_back(part.range);
}

void WorkloadBuilder::addWork(Duration work) {
  const auto isUse = [](const Workload::Step &step) {
    return std::holds_alternative<Workload::Access>(step.action) ||
           std::holds_alternative<Workload::MoveCursor>(step.action);
  };
  std::vector<Workload::Step> &steps = workload_.steps;
  const auto first = steps.begin() + static_cast<ptrdiff_t>(firstWithoutWork_);
  const auto uses = std::count_if(first, steps.end(), isUse);
  if (uses == 0 && !steps.empty())
    steps.back().work += work;
  for (auto step = first; step != steps.end(); ++step)
    if (isUse(*step))
      step->work += work / uses;
  firstWithoutWork_ = steps.size();
}

Workload WorkloadBuilder::finish() {
  endLoops(Duration::max());
  return std::move(workload_);
}

} // namespace pagehint::sim
