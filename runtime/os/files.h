#pragma once

#include "support/region.h"
#include "support/result.h"

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace pagehint::os {

using FileRange = Interval<uint64_t>;

class Descriptor {
public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor &&other) noexcept : number_(other.release()) {}
  Descriptor &operator=(Descriptor &&other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  explicit operator bool() const { return number_ >= 0; }
  int number() const { return number_; }
  int release() { return std::exchange(number_, -1); }

private:
  int number_;
};

/// The system's words for an errno value.
std::string describeError(int number);

/// Sets errno if it fails.
std::optional<std::string> readFile(const std::string &path);

/// Passes on a file in pieces of whole lines. Returns whether that was all of it.
bool readLines(const std::string &path, const std::function<void(std::string_view)> &visit);
/// Creates or replaces the file. The error holds only the system's words.
std::optional<Error> writeFile(const std::string &path, std::string_view content);

/// Sets errno if it fails. It raises neither SIGPIPE nor SIGXFSZ, which would end a program for a
/// write that is not its own. A descriptor that does not block is waited for, a second in all.
bool writeAll(int descriptor, std::string_view content, std::optional<uint64_t> offset = {});

/// Opens for writing a file that is new or empty, and that nobody else has claimed. errno is
/// EEXIST for any other.
Descriptor claimEmptyFile(const std::string &path);

/// Duplicates a descriptor that the runtime will keep. Programs count on getting the low numbers,
/// and shells redirect onto them. In the place of a closed standard stream, the file would be
/// overwritten by what the program prints.
Descriptor moveOutOfTheWay(const Descriptor &file);
/// The process's address space as a file.
Descriptor openOwnMemory();

bool exists(const std::string &path);
std::string absolutePath(const std::string &path);

/// Empty if it is no link.
std::string readLink(const std::string &path);

/// The name that /proc gives one of this thread's descriptors.
std::string linkTo(int descriptor);
/// The new descriptor has an offset and a mode of its own.
Descriptor openAgain(int descriptor, int flags);

std::vector<std::string> listFolder(const std::string &path);

/// Prints a line on standard error, past the program's stdio buffers.
void report(std::string_view message);

/// Ends the process with "the program is stopped, because" and the reason.
[[noreturn]] void stopProgram(std::string_view reason, int status);

/// Standard error as it was when this was made. A message that no call of the program has prompted
/// goes only there, since the program may have closed it and given its number to a file of data.
class OriginalStandardError {
public:
  OriginalStandardError();
  void report(std::string_view message) const;

private:
  FileIdentity identity_;
};

/// The number that statfs gives its type, or 0.
uint32_t fileSystemOf(int descriptor);

/// Whether a file system keeps its files in memory, where paging them frees nothing.
bool isInMemory(int descriptor);

/// The name of the descriptor's file system, if that is known to be on a network.
const char *networkFileSystem(int descriptor);
inline constexpr uint32_t LustreMagic = 0x0bd00bd0;

/// Whether it is /dev/zero, open for reading and writing.
bool isZeroDevice(int descriptor);

size_t fileBytes(int descriptor);

/// Opening such a file again would break the lease, with a signal that ends the program.
bool hasWriteLease(int descriptor);

/// Describes a mapping of `descriptor` that has just been made. Null unless it is a regular file
/// on a disk that may be opened again. The caller sets its origin.
std::optional<Region> describeMapping(int descriptor, bool shared);

bool refersTo(int descriptor, const FileIdentity &file);

/// Gives the calling thread, and those that it starts, an empty descriptor table of their own.
/// Nothing that the program closes or duplicates can then reach a helper's descriptors, and closing
/// one of those drops none of the program's record locks.
bool usePrivateDescriptors();

/// Opens the file through the program's descriptor, or else by name.
Descriptor reopen(const FileIdentity &file, int flags);
/// Opens it for reading and writing through any descriptor of any thread, as a helper has its own.
Descriptor reopenFromHelper(const FileIdentity &file);

} // namespace pagehint::os
