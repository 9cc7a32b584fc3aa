#include "paging/mappings.h"

#include "os/virtual_memory.h"

namespace pagehint {
namespace {

using Kind = Operation::Kind;
using StepKind = os::Step::Kind;

constexpr Duration AdviceLifetime = std::chrono::milliseconds(500);

/// A mapping that gets both kinds of fetch stays with small pages until those stop.
constexpr Duration SmallPagesLifetime = std::chrono::milliseconds(20);

} // namespace

void Mappings::add(AddressRange range, const Region &region) {
  // Huge pages suit scratch even where nothing hints. A user's file gets them only for sweeps.
  const bool huge = region.backing == Backing::Scratch && adviseHugePages(range);
  mappings_.assign(range, {.region = region, .readsHugePages = huge});
}

void Mappings::updateFiles(bool hasPrivateDescriptors) {
  std::map<FileKey, os::Descriptor> stillMapped;
  mappings_.forEachEntry(AllAddresses, [&](Entry &entry) {
    Mapping &mapping = entry.value;
    const FileIdentity &file = mapping.region.file;
    if (!hasPrivateDescriptors) {
      // Closing a descriptor of a user's file would drop the program's locks on it.
      mapping.descriptor = mapping.region.backing == Backing::Scratch ? file.descriptor : -1;
      return;
    }
    const FileKey key{file.device, file.inode};
    stillMapped.insert(files_.extract(key));
    if (!stillMapped.contains(key))
      stillMapped.emplace(key, os::reopen(file));
    mapping.descriptor = stillMapped.at(key).number();
  });
  files_ = std::move(stillMapped);
}

std::vector<os::Step> Mappings::stepsFor(const Operation &operation, Time now) {
  if (operation.kind == Kind::FetchPages)
    return stepsForPages(operation.pages, now);
  std::vector<os::Step> steps;
  const AddressRange block = blockSize_.addresses(operation.block);
  mappings_.forEachEntry(block, [&](Entry &entry) {
    const Mapping &mapping = entry.value;
    const AddressRange part = entry.range.intersect(block);
    const auto add = [&](StepKind kind) {
      steps.push_back({kind, part, mapping.descriptor, part.begin - mapping.region.origin});
    };

    if (operation.kind == Kind::Clean || operation.kind == Kind::Evict) {
      // Paging out frees no dirty page.
      if (mapping.region.backing != Backing::ReadOnlyFile)
        add(StepKind::WriteBack);
      if (operation.kind == Kind::Evict)
        add(mapping.region.blind ? StepKind::Deactivate : StepKind::PageOut);
      if (operation.kind == Kind::Evict && mapping.descriptor >= 0 && !mapping.region.blind)
        add(StepKind::DropCache);
      return;
    }

    prepareForFetch(entry, now);
    // Read-ahead fills the cache with small pages, so it is only for where faults would too.
    if (!mapping.readsHugePages && operation.kind != Kind::MakeWritable)
      add(StepKind::ReadAhead);
    add(operation.kind == Kind::Fetch ? StepKind::PopulateReadable : StepKind::PopulateWritable);
  });
  return steps;
}

std::vector<os::Step> Mappings::stepsForPages(const std::vector<AddressRange> &pages, Time now) {
  std::vector<os::Step> steps;
  for (const AddressRange &range : pages) {
    Entry *entry = mappings_.find(range);
    if (entry == nullptr)
      continue;
    Mapping &mapping = entry->value;
    if (!mapping.lastPageFetch) {
      os::adviseSmallPages(entry->range);
      os::adviseExactReads(entry->range);
      mapping.readsHugePages = false;
    }
    mapping.lastFetch = mapping.lastPageFetch = now;
    steps.push_back({StepKind::ReadAhead, os::wholePages(range)});
  }
  // All the reads are under way before the first is waited for. A lone page is cheaper to fault.
  for (size_t index = 0, reads = steps.size(); index < reads; ++index)
    if (steps[index].addresses.size() > 2 * os::pageBytes())
      steps.push_back({StepKind::PopulateReadable, steps[index].addresses});
  return steps;
}

/// Advice always covers a whole mapping: the program could not mremap one that had been split.
void Mappings::prepareForFetch(Entry &entry, Time now) const {
  Mapping &mapping = entry.value;
  if (!mapping.lastFetch ||
      (mapping.lastPageFetch && now - *mapping.lastPageFetch > SmallPagesLifetime)) {
    mapping.lastPageFetch.reset();
    mapping.readsHugePages = adviseHugePages(entry.range);
    os::adviseExactReads(entry.range);
  }
  mapping.lastFetch = now;
}

void Mappings::relax(Time now) {
  mappings_.forEachEntry(AllAddresses, [&](Entry &entry) {
    Mapping &mapping = entry.value;
    if (!mapping.lastFetch || now - *mapping.lastFetch < AdviceLifetime)
      return;
    mapping.lastFetch.reset();
    mapping.lastPageFetch.reset();
    os::adviseNormalReads(entry.range);
    if (mapping.region.backing == Backing::Scratch)
      adviseHugePages(entry.range);
    else
      os::adviseSmallPages(entry.range);
  });
}

bool Mappings::adviseHugePages(AddressRange range) const {
  return advises_ && blockSize_.bytes() == HugePageBytes && os::adviseHugePages(range);
}

} // namespace pagehint
