#pragma once

#include "os/doorbell.h"
#include "support/interval.h"

#include <memory>
#include <vector>

namespace pagehint::os {

/// One request to the kernel. Only Blank changes what the program reads, and all may fail
/// unnoticed.
struct Step {
  enum class Kind : uint8_t {
    ReadAhead,
    PopulateReadable,
    PopulateWritable,
    WriteBack,
    AwaitWrite, ///< Of the last page, by reading it through a descriptor with O_DIRECT.
    PageOut,
    Deactivate,
    Unmap,     ///< Only for the runtime's own mappings of files.
    DropCache, ///< Frees what PageOut cannot see: cached pages that are not mapped.
    Blank,     ///< Drops contents from the cache and the disk, and keeps the disk space.
    Release,   ///< This and the next exist only on /dev/pagehint.
    AwaitRelease,
  };

  Kind kind;
  AddressRange addresses;
  int descriptor = -1; ///< WriteBack manages without one, slowly.
  uint64_t fileOffset = 0;
  uint32_t handle = 0; ///< If set, the step goes to /dev/pagehint, which is the descriptor.
};

/// Steps that run in order.
struct Job {
  uint64_t id;
  std::vector<Step> steps;
};

/// Runs jobs concurrently, off the calling thread. One thread creates and uses it.
class Executor {
public:
  virtual ~Executor() = default;
  virtual const char *name() const = 0;
  virtual void submit(std::vector<Job> jobs) = 0;

  /// Sleeps until a job is done or the time is up, and returns the ids of the jobs that are done.
  /// The doorbell also ends the sleep, at least while no job is running.
  virtual std::vector<uint64_t> await(Doorbell::Ticket ticket, Duration timeout) = 0;
};

/// Makes plain system calls from up to `mostThreads` threads.
std::unique_ptr<Executor> makeThreadExecutor(Doorbell &doorbell, size_t mostThreads);

/// Null where io_uring is missing or forbidden.
std::unique_ptr<Executor> makeUringExecutor(Doorbell &doorbell, size_t mostJobs);

} // namespace pagehint::os
