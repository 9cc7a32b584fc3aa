#include "entry/runtime.h"

#include "config/policy_choice.h"
#include "memory/own_heap.h"
#include "memory/stacks.h"
#include "os/modules.h"
#include "os/process_usage.h"
#include "os/system.h"
#include "os/threads.h"
#include "os/virtual_memory.h"
#include "support/byte_size.h"
#include "support/errno_guard.h"

#include <cstdlib>
#include <fmt/core.h>
#include <sys/auxv.h>
#include <sysexits.h>
#include <unistd.h>

namespace pagehint {
namespace {

/// Linux allows a process 65,530 mappings, and each paged allocation takes two.
constexpr size_t ManyMappings = 256;
constexpr int BadConfigurationStatus = 2;

[[gnu::tls_model("initial-exec")]] thread_local bool threadIsBusy = false;

/// A set-user-id program must not write files where its caller says.
const char *environment(const char *name) { return secure_getenv(name); }

Settings readSettings() {
  std::vector<std::string> names{os::readLink("/proc/self/exe")};
  // The caller chooses this name, and must not choose a privileged program's policy with it.
  if (getauxval(AT_SECURE) == 0)
    names.emplace_back(program_invocation_name);
  Settings settings(environment, std::move(names));
  // One slip of an administrator's must not stop every job on the node.
  for (const Error &mistake : settings.readRegistries().mistakes)
    os::report(mistake.message + "; that registry is ignored");
  return settings;
}

Options optionsOrExit(const Settings &settings) {
  Result<Options> options = settings.options();
  if (!options) {
    os::report(options.error().message);
    _exit(BadConfigurationStatus);
  }
  tuning = options->tuning;
  // The program may change its folder before it starts to page.
  options->tracePath = os::absolutePath(options->tracePath);
  return std::move(*options);
}

} // namespace

Runtime &Runtime::get() {
  static auto *const Instance = [] {
    const ErrnoGuard errnoGuard;
    const os::FloatGuard floatGuard;
    return new Runtime(readSettings());
  }();
  return *Instance;
}

bool Runtime::isBusyOnThisThread() { return threadIsBusy || os::HelperThread::isCurrent(); }

Runtime::Runtime(Settings settings)
    : settings_(std::move(settings)), options_(optionsOrExit(settings_)),
      nextReread_(Clock::now() + Settings::RereadInterval), space_(options_, smallQuota, counters_),
      largeHeap_(space_), mappings_(space_, options_, counters_), staticData_(space_) {
  space_.link.follow(settings_);
  if (!options_.summaryFolder.empty())
    space_.link.reportWith([] { get().report(toJson(get().describeUnderLock()), InterimReport); });
  startClocks();
}

void Runtime::loadPolicies() {
  const std::string text = with([](Runtime &self) { return self.options_.policy; });
  if (text.empty())
    return;
  const Result<std::vector<PolicyRule>> rules = loadPolicyRules(text);
  if (!rules) {
    const RegistryValue value = get().settings_.values().at(PolicyVariable);
    os::report(fmt::format("the policy from {}: {}", value.origin, rules.error().message));
    // pagehint run has checked it, so this is a process that has outlived the file or cannot see
    // it.
    if (environment(PolicyVariable) != nullptr && get().options_.summaryFolder.empty())
      _exit(BadConfigurationStatus);
    return;
  }
  with([&](Runtime &self) { self.space_.link.choosePolicies(text, *rules); });
}

/// A program that fits has no thread to do this, so it is done when it next asks for memory.
void Runtime::rereadSettingsIfDue() {
  const Time now = os::coarseTime();
  // A helper would take descriptor numbers that the program may be counting on.
  if (now < nextReread_ || os::HelperThread::isCurrent())
    return;
  nextReread_ = now + Settings::RereadInterval;
  const ErrnoGuard errnoGuard;
  // The caller's stack may be too small for the parser.
  os::runOnOtherStack([this]() REQUIRES(mutex_) { rereadSettings(); });
}

void Runtime::rereadSettings() {
  const Settings::Change change = settings_.readRegistries();
  // The pager reads them too, and says the same.
  for (const Error &mistake :
       PagerLink::pager() == nullptr ? change.mistakes : std::vector<Error>())
    options_.standardError.report(mistake.message + "; the settings stay as they were");
  const Result<Options> options = change.hasChanged ? settings_.options() : Error{};
  if (!options)
    return;
  options_.memoryLimit = options->memoryLimit;
  options_.memoryMinimum = options->memoryMinimum;
  options_.policy = options->policy;
  space_.scratch.space().setFolder(options_.scratchFolder = options->scratchFolder);
  space_.placer.remeasure();
}

void Runtime::enter(Signals signals) {
  if (signals == Signals::BlockedOnceNeeded && !paging) {
    threadIsBusy = true;
    if (mutex_.tryLock()) {
      beforeEntering_ = os::Interruptions::suspendCancellation();
      if (!paging)
        return;
      leave();
    }
    threadIsBusy = false;
  }
  const os::Interruptions before = os::Interruptions::suspend();
  threadIsBusy = true;
  mutex_.lock();
  beforeEntering_ = before;
}

void Runtime::leave() {
  const os::Interruptions before = beforeEntering_;
  mutex_.unlock();
  threadIsBusy = false;
  before.restore();
}

void Runtime::startClocks() {
  startedAt_ = Clock::now();
  if (wantsStatistics())
    awakeAtStart_ = os::timeAwake();
}

ProgramMappings &Runtime::mappings() {
  watching = true;
  return mappings_;
}

Result<AddressRange> Runtime::newArena() {
  if (smallHeap() == nullptr)
    smallHeapInUse.store(SmallHeap::create().release(), std::memory_order_release);
  const std::optional<AddressRange> arena =
      smallHeap() == nullptr ? std::nullopt
                             : os::reserve(SmallHeap::ArenaBytes, SmallHeap::ArenaBytes);
  if (!arena)
    return os::mappingError(ENOMEM);
  space_.table.forget(*arena);
  if (const std::optional<Error> error = space_.placer.page(*arena)) {
    os::unmap(*arena);
    return *error;
  }
  return *arena;
}

void Runtime::setAllocator(Allocator allocator) {
  if (options_.reportsCosts())
    smallestNamedBytes_ = tuning.smallestNamedArray.of(space_.placer.budget().limitBytes);
  const bool seesMappings = allocator == Allocator::Own || allocator == Allocator::Later;
  const bool hasLimit =
      !seesMappings && std::string_view(space_.placer.budget().limitSource) != "machine";
  if (seesMappings || (allocator == Allocator::CLibrary && hasLimit)) {
    if (options_.stopping == Stopping::Auto)
      space_.worldStop.allow();
    space_.monitor.setHandler([](Monitor::Event event) {
      // dlclose may not come through the runtime.
      if (event == Monitor::Event::Growth)
        pagehint_find_static_data();
      with([&](Runtime &self) { self.space_.handle(event); });
    });
    hasScratch_ = seesMappings || space_.worldStop.isPossible();
  }
  if (seesMappings)
    mappings_.allowScratch();
  else if (hasScratch_)
    space_.placer.doWithoutMalloc();
  else if (hasLimit)
    os::report(fmt::format(
        "{}, so its memory gets no scratch and must fit in {}",
        allocator == Allocator::Other
            ? "this program has its own malloc, which comes before the runtime, or a sanitizer's"
            : "this program loaded pagehint with dlopen and its threads cannot be stopped",
        formatBytes(space_.placer.budget().limitBytes)));
}

void Runtime::settle() {
  const bool wasPaging = paging;
  if (space_.table.totals().scratch + space_.table.totals().swap > 0 ||
      PagerLink::pager() != nullptr)
    watching = paging = true;
  crowded = largeHeap_.mappedCount() >= ManyMappings;
  space_.settle();
  // There may never be a pager to report, and a job that is killed must not seem to have fitted.
  if (paging && !wasPaging && !options_.summaryFolder.empty() && PagerLink::pager() == nullptr)
    os::runOnOtherStack([this]() REQUIRES(mutex_) { report(toJson(describe()), InterimReport); });
}

void Runtime::prepareFork(bool childMayAllocate) {
  const ErrnoGuard errnoGuard;
  const os::FloatGuard floatGuard;
  enter(Signals::Blocked);
  childMayAllocate_ = childMayAllocate;
  if (childMayAllocate && smallHeap() != nullptr)
    smallHeap()->lock();
  if (childMayAllocate && hasScratch_)
    space_.placer.expectChild();
  // The child runs on these frames before it has its copy. fork itself leaves such a stack, but
  // the C library's own calls of it, as from daemon, do not come through there.
  const uintptr_t frame = addressOf(__builtin_frame_address(0));
  const AddressRange frames = os::wholePages({frame - 16 * KiB, frame + 2 * KiB});
  if (space_.hasScratchIn({frame, frame + 1}))
    os::runOnOtherStack([&] {
      if (!space_.keepInMemory(frames, frames))
        os::stopProgram("its stack cannot be taken off scratch for a child", EX_OSERR);
    });
  // A child that may not allocate gets no monitor.
  space_.fork.prepare(childMayAllocate && space_.table.totals().scratch > 0 &&
                      space_.placer.mayCopyOnWrite());
  own_heap::lock();
}

bool Runtime::resumeInParent() {
  const ErrnoGuard errnoGuard;
  own_heap::unlock();
  const std::optional<Error> error = space_.fork.resumeInParent();
  if (childMayAllocate_ && space_.table.totals().scratch > 0) {
    space_.settle();
    space_.monitor.hurryTimer();
  }
  if (error)
    os::report("cannot give a child process its own copy of scratch: " + error->message);
  finishFork();
  return !error;
}

void Runtime::resumeInChild() {
  const ErrnoGuard errnoGuard;
  const os::FloatGuard floatGuard;
  own_heap::unlock();
  os::HelperThread::forgetAll();
  space_.link.abandonPager();
  space_.monitor.abandon();
  // Going on would let the child write into its parent's memory.
  if (!space_.fork.resumeInChild())
    _exit(EX_OSERR);
  forgetOrdinaryStacks(space_);
  space_.placer.restartInChild();
  forgetThreadChannel();
  startClocks();
  if (childMayAllocate_)
    settle();
  finishFork();
}

void Runtime::finishFork() {
  if (childMayAllocate_ && smallHeap() != nullptr)
    smallHeap()->unlock();
  leave();
}

} // namespace pagehint
