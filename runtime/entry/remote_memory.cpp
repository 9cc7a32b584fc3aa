// Calls that read and write another process's memory, which is how MPI ranks on one node pass large
// messages.
#include "entry/next_functions.h"
#include "entry/transfers.h"
#include "os/stopped_threads.h"

using namespace pagehint;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-identifier-naming)
extern "C" {

PAGEHINT_API ssize_t process_vm_readv(pid_t process, const iovec *local, unsigned long localCount,
                                      const iovec *remote, unsigned long remoteCount,
                                      unsigned long flags) noexcept {
  announceBuffers(local, localCount);
  return next::process_vm_readv(process, local, localCount, remote, remoteCount, flags);
}

PAGEHINT_API ssize_t process_vm_writev(pid_t process, const iovec *local, unsigned long localCount,
                                       const iovec *remote, unsigned long remoteCount,
                                       unsigned long flags) noexcept {
  const os::RemoteWriteLock lock(process);
  return next::process_vm_writev(process, local, localCount, remote, remoteCount, flags);
}

} // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-identifier-naming)
