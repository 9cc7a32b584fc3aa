#include "replay/earlier_run.h"

#include "prediction/earlier_run.h"
#include "support/range_map.h"

#include <fmt/core.h>

namespace pagehint {

std::string usesToLearn(TraceSource &source, const std::string &name) {
  // Each process of the command reads them all.
  constexpr size_t MostUses = 1 << 18;
  // The trace also has the uses that only showed a block to be still in use.
  constexpr ptrdiff_t Recent = 6;
  if (!source.isRecorded())
    throw std::runtime_error(fmt::format("'{}' is not from pagehint run --trace", name));

  const BlockSize blockSize(source.pageBytes());
  std::vector<Block> words{static_cast<Block>(blockSize.bytes())};
  RangeMap<std::pair<size_t, Block>> regions; // Each one's number and first block.
  size_t regionCount = 0;
  source.observer = [&](const TraceEvent &event) {
    if (event.kind == TraceEvent::Kind::Region)
      regions.assign({event.page, event.page + event.amount},
                     {regionCount++, blockSize.blockOf(event.page)});
    if (event.kind != TraceEvent::Kind::Reference || event.detail != TraceEvent::Sampled)
      return;
    const auto block = static_cast<Block>(event.page);
    const auto *region = regions.find(blockSize.addresses(block));
    if (region == nullptr || words.size() > MostUses)
      return;
    const Block use = portableBlock(region->value.first, block - region->value.second);
    if (std::count(words.end() - std::min(std::ssize(words), Recent), words.end(), use) == 0)
      words.push_back(use);
  };
  for (std::vector<PageUse> uses; words.size() <= MostUses && source.read(uses);) {
  }
  source.observer = [](const TraceEvent &) {};
  if (words.size() == 1)
    throw std::runtime_error(fmt::format("'{}' shows no paging without hints; record it under a "
                                         "--limit that is well below the job's data",
                                         name));
  return {reinterpret_cast<const char *>(words.data()), words.size() * sizeof(Block)};
}

} // namespace pagehint
