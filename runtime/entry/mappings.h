// The stand-ins for mmap and its relatives, under names that no other library can take over.
#pragma once

#include <sys/types.h>

namespace pagehint::mappings {

void *map(void *address, size_t length, int protection, int flags, int descriptor, off_t offset);
int unmap(void *address, size_t length);
void *remap(void *address, size_t length, size_t newLength, int flags, void *target);
int protect(void *address, size_t length, int protection);
int protectWithKey(void *address, size_t length, int protection, int key);
int advise(void *address, size_t length, int advice);

} // namespace pagehint::mappings
