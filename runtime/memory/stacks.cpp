#include "memory/stacks.h"

namespace pagehint {

void recordStack(AddressSpace &space, AddressRange added, AddressRange newFrame) {
  if (space.table.has(&Record::isKept, added))
    return;
  for (const os::Mapping &mapping : os::readMappings(added))
    if (mapping.isAnonymous())
      space.scratch.adoptOrdinary(mapping.range, {Contents::Stack});
  Placer &placer = space.placer;
  placer.makeRoom(0);
  // Where other threads cannot be stopped, that has moved nothing.
  if (placer.admits(0) || space.table.totals().ordinary <= placer.budget().capacityBytes / 2)
    return;
  for (const os::Mapping &mapping : os::readMappings(newFrame))
    if (mapping.isAnonymous() && space.table.has<home::Ordinary>(mapping.range))
      if (const std::optional<Error> error =
              space.migrator.migrate(Exclusive::ofOwn(newFrame), mapping.range, {mapping}))
        placer.warnOfNoScratch(*error);
}

void forgetStack(AddressSpace &space, AddressRange range) {
  space.table.replace(range, [&] {
    return !space.hasScratchIn(range) || os::replaceWithOrdinary(range, MAP_STACK);
  });
}

void forgetOrdinaryStacks(AddressSpace &space) {
  for (const auto &[range, ordinary] : space.table.all<home::Ordinary>())
    if (ordinary.contents == Contents::Stack)
      space.table.setHome(range, home::Unknown());
}

} // namespace pagehint
