// Calls that make files in memory grow, and that use the names of those which are now on scratch.
#include "entry/shared_files.h"

#include "entry/next_functions.h"
#include "entry/runtime.h"
#include "os/shared_files.h"

#include <sys/stat.h>

namespace pagehint {
namespace {

bool isJobsOwn(const std::string &replacement) {
  return !Runtime::isBusyOnThisThread() && Runtime::with([&](Runtime &runtime) {
    return runtime.memoryFiles().mayRemove(replacement);
  });
}

/// `remove()` removes or replaces a name. If that was the last way to a file on scratch, the file
/// goes too.
template <typename Remove>
int removeName(int folder, const char *path, Remove remove, bool isObject = false) {
  const std::optional<std::string> replacement = os::replacementAt(folder, path);
  const bool isLast =
      replacement && os::isOnlyLink(folder, path) && (isObject || isJobsOwn(*replacement));
  const int result = remove();
  // A name may be renamed to itself.
  if (result == 0 && isLast && os::replacementAt(folder, path) != replacement)
    next::unlink(replacement->c_str());
  return result;
}

ssize_t noteTarget(int folder, const char *path, const char *target, ssize_t bytes) {
  if (bytes > 0 && !Runtime::isBusyOnThisThread() &&
      os::isReplacement({target, static_cast<size_t>(bytes)}))
    os::noteLinkIsRead(folder, path);
  return bytes;
}

std::array<char, NAME_MAX + 16> pathOfObject(const char *name) {
  std::array<char, NAME_MAX + 16> path{};
  snprintf(path.data(), path.size(), "/dev/shm/%s", name + std::strspn(name, "/"));
  return path;
}

/// Before glibc 2.34 these are in librt, which a program may lack or have loaded privately.
template <typename Type>
Type *fromLibrary(next::Function<Type> &function, const char *name) {
  return function.get() != nullptr
             ? function.get()
             : reinterpret_cast<Type *>(dlsym(dlopen("librt.so.1", RTLD_NOW), name));
}

template <typename Action>
void ifInMemory(int descriptor, Action action) {
  const ErrnoGuard errnoGuard;
  // Of all regular files, only those in memory have seals.
  if (!Runtime::isBusyOnThisThread() && fcntl(descriptor, F_GET_SEALS) >= 0)
    Runtime::with([&](Runtime &runtime) {
      if (runtime.hasScratch())
        action(runtime.memoryFiles());
    });
}

} // namespace

void expectFileToGrow(int descriptor, size_t bytes) {
  bytesWrittenUnseen = 0;
  if (bytes < AddressLimit)
    ifInMemory(descriptor, [&](MemoryFiles &files) { files.expectUse(descriptor, bytes); });
}

} // namespace pagehint

using namespace pagehint;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-identifier-naming,bugprone-reserved-identifier)
extern "C" {

PAGEHINT_API int fallocate(int descriptor, int mode, off_t offset, off_t bytes) {
  if ((mode & ~FALLOC_FL_KEEP_SIZE) == 0)
    announceOutput(descriptor, bytes);
  return next::fallocate(descriptor, mode, offset, bytes);
}

PAGEHINT_API int posix_fallocate(int descriptor, off_t offset, off_t bytes) {
  announceOutput(descriptor, bytes);
  return next::posix_fallocate(descriptor, offset, bytes);
}

PAGEHINT_API int ftruncate(int descriptor, off_t bytes) noexcept {
  const int result = next::ftruncate(descriptor, bytes);
  if (result == 0 && static_cast<size_t>(bytes) >= LargeBytes)
    ifInMemory(descriptor, [&](MemoryFiles &files) { files.noteLength(descriptor); });
  return result;
}

PAGEHINT_API int ftruncate64(int, off64_t) noexcept __attribute__((alias("ftruncate")));
PAGEHINT_API int fallocate64(int, int, off64_t, off64_t) __attribute__((alias("fallocate")));
PAGEHINT_API int posix_fallocate64(int, off64_t, off64_t) __attribute__((alias("posix_fallocate")));

/// The C library follows no link here.
PAGEHINT_API int shm_open(const char *name, int flags, mode_t mode) {
  const int descriptor = fromLibrary(next::shm_open, __func__)(name, flags, mode);
  if (descriptor >= 0 || errno != ELOOP)
    return descriptor;
  const auto path = pathOfObject(name);
  const std::optional<std::string> replacement = os::replacementAt(AT_FDCWD, path.data());
  // Whoever owns the link must own the file, or it could lead to any of the caller's.
  struct stat link = {};
  struct stat file = {};
  if (!replacement || lstat(path.data(), &link) != 0 || lstat(replacement->c_str(), &file) != 0 ||
      link.st_uid != file.st_uid)
    return -1;
  return open(replacement->c_str(), (flags & ~O_CREAT) | O_NOFOLLOW | O_CLOEXEC);
}

PAGEHINT_API int shm_unlink(const char *name) {
  return removeName(
      AT_FDCWD, pathOfObject(name).data(),
      [&] { return fromLibrary(next::shm_unlink, "shm_unlink")(name); }, true);
}

PAGEHINT_API int unlink(const char *path) noexcept {
  return removeName(AT_FDCWD, path, [&] { return next::unlink(path); });
}

PAGEHINT_API int unlinkat(int folder, const char *path, int flags) noexcept {
  return removeName(folder, path, [&] { return next::unlinkat(folder, path, flags); });
}

PAGEHINT_API int remove(const char *path) noexcept {
  return removeName(AT_FDCWD, path, [&] { return next::remove(path); });
}

PAGEHINT_API int rename(const char *from, const char *to) noexcept {
  return removeName(AT_FDCWD, to, [&] { return next::rename(from, to); });
}

PAGEHINT_API int renameat(int fromFolder, const char *from, int toFolder, const char *to) noexcept {
  return removeName(toFolder, to, [&] { return next::renameat(fromFolder, from, toFolder, to); });
}

PAGEHINT_API ssize_t readlink(const char *path, char *target, size_t room) noexcept {
  return noteTarget(AT_FDCWD, path, target, next::readlink(path, target, room));
}

PAGEHINT_API ssize_t readlinkat(int folder, const char *path, char *target, size_t room) noexcept {
  return noteTarget(folder, path, target, next::readlinkat(folder, path, target, room));
}

// What _FORTIFY_SOURCE makes of those, where the buffer's size is known.
PAGEHINT_API ssize_t __readlink_chk(const char *path, char *target, size_t bytes, size_t room) {
  if (bytes > room)
    __chk_fail();
  return readlink(path, target, bytes);
}

PAGEHINT_API ssize_t __readlinkat_chk(int folder, const char *path, char *target, size_t bytes,
                                      size_t room) {
  if (bytes > room)
    __chk_fail();
  return readlinkat(folder, path, target, bytes);
}

} // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-identifier-naming,bugprone-reserved-identifier)
