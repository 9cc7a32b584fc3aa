#include "sources/channels.h"

#include "os/virtual_memory.h"

namespace pagehint {

Channel *Channels::acquire() {
  Channel *found = nullptr;
  forEach([&](unsigned, Channel &channel) {
    if (found == nullptr && !channel.inUse.exchange(true))
      found = &channel;
  });
  if (found != nullptr)
    return found;

  const size_t index = count_++;
  void *memory = index < mostCount_ ? os::mapOwn(sizeof(Channel)) : nullptr;
  if (memory == nullptr)
    return nullptr;
  found = new (memory) Channel(blockSize_, map_);
  channels_[index] = found;
  return found;
}

void Channels::release(Channel &channel) {
  channel.filter.reset();
  channel.inUse = false;
}

} // namespace pagehint
