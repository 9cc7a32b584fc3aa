#include "process/executable.h"

#include "outdated/refusal.h"
#include "support/text.h"
#include "support/units.h"

#include <algorithm>
#include <array>
#include <filesystem>
#include <fmt/core.h>
#include <fstream>
#include <link.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

namespace pagehint {
namespace {

using ElfSegment = ElfW(Phdr);

/// Reads records at any offset. One that lies beyond the end is all zeros.
class BinaryFile {
public:
  explicit BinaryFile(const std::string &path) : file_(path, std::ios::binary) {}

  template <typename Record>
  Record at(uint64_t offset) {
    Record record{};
    file_.clear();
    file_.seekg(static_cast<std::streamoff>(offset));
    file_.read(reinterpret_cast<char *>(&record), sizeof record);
    return record;
  }

  std::string textAt(uint64_t offset) {
    const auto bytes = at<std::array<char, 256>>(offset);
    return {bytes.begin(), std::ranges::find(bytes, '\0')};
  }

private:
  std::ifstream file_;
};

std::string neededLibraries(BinaryFile &file, const std::vector<ElfSegment> &segments) {
  const auto dynamic = std::ranges::find(segments, PT_DYNAMIC, &ElfSegment::p_type);
  if (dynamic == segments.end())
    return "";
  uint64_t strings = 0;
  std::vector<uint64_t> libraries;
  for (uint64_t offset = dynamic->p_offset;; offset += sizeof(ElfW(Dyn))) {
    const auto entry = file.at<ElfW(Dyn)>(offset);
    if (entry.d_tag == DT_NULL)
      break;
    if (entry.d_tag == DT_NEEDED)
      libraries.push_back(entry.d_un.d_val);
    for (const ElfSegment &segment : segments)
      if (entry.d_tag == DT_STRTAB && segment.p_type == PT_LOAD &&
          entry.d_un.d_ptr - segment.p_vaddr < segment.p_filesz)
        strings = entry.d_un.d_ptr - segment.p_vaddr + segment.p_offset;
  }
  std::string names;
  for (const uint64_t name : libraries)
    names += file.textAt(strings + name) + ":";
  return names;
}

bool hasNoteOf(std::string_view owner, BinaryFile &file, const ElfSegment &segment) {
  // A damaged file may give any size.
  const uint64_t end = segment.p_offset + std::min<uint64_t>(segment.p_filesz, 4096);
  for (uint64_t offset = segment.p_offset; offset < end;) {
    const auto note = file.at<ElfW(Nhdr)>(offset);
    if (file.textAt(offset + sizeof note) == owner)
      return true;
    offset += sizeof note + alignUp(note.n_namesz, 4) + alignUp(note.n_descsz, 4);
  }
  return false;
}

const char *privilegeOf(const std::string &path) {
  struct stat status = {};
  if (stat(path.c_str(), &status) != 0)
    return nullptr;
  if ((status.st_mode & S_ISUID) != 0 && status.st_uid != getuid())
    return "is set-user-id";
  if ((status.st_mode & S_ISGID) != 0 && status.st_gid != getgid())
    return "is set-group-id";
  const bool hasCapabilities = getxattr(path.c_str(), "security.capability", nullptr, 0) > 0;
  return hasCapabilities && getuid() != 0 ? "has file capabilities" : nullptr;
}

Executable inspectProgram(const std::string &path) {
  const auto blockedBy = [&](const char *reason) {
    return Executable{.obstacle = fmt::format("'{}' {}", path, reason)};
  };
  BinaryFile file(path);
  const auto header = file.at<ElfW(Ehdr)>(0);
  const bool isElf = file.textAt(0).starts_with(ELFMAG);
  if (const auto own = BinaryFile("/proc/self/exe").at<ElfW(Ehdr)>(0);
      isElf && own.e_machine != EM_NONE &&
      (header.e_machine != own.e_machine || header.e_ident[EI_CLASS] != own.e_ident[EI_CLASS]))
    return blockedBy("is built for another kind of processor");

  std::vector<ElfSegment> segments(isElf ? header.e_phnum : 0);
  for (size_t index = 0; index < segments.size(); ++index)
    segments[index] = file.at<ElfSegment>(header.e_phoff + index * header.e_phentsize);
  const std::string needed = neededLibraries(file, segments);
  if (needed.find(PAGEHINT_OUTDATED_SONAME) != std::string::npos)
    return {.isOutdated = true};
  if (needed.find("libpagehint.so") != std::string::npos)
    return {.linksRuntime = true, .linksAllocator = namesAllocator(needed)};
  if (const char *privilege = privilegeOf(path))
    return blockedBy(privilege);
  const auto has = [&](unsigned type) {
    return std::ranges::count(segments, type, &ElfSegment::p_type) > 0;
  };
  if (has(PT_LOAD) && !has(PT_INTERP))
    return blockedBy("is linked statically");
  const auto isNoteOfGo = [&](const ElfSegment &segment) {
    return segment.p_type == PT_NOTE && hasNoteOf("Go", file, segment);
  };
  if (std::ranges::any_of(segments, isNoteOfGo))
    return blockedBy("is written in Go, which maps its memory without the C library");
  return {.isJava = needed.find("libjli.so") != std::string::npos};
}

} // namespace

bool namesAllocator(std::string_view libraries) {
  return std::ranges::any_of(
      std::array{"libjemalloc", "libtcmalloc", "libtbbmalloc_proxy", "libmimalloc"},
      [&](const char *name) { return libraries.find(name) != std::string_view::npos; });
}

std::string executableOf(const std::string &command) {
  std::error_code ignored;
  const char *folders = std::getenv("PATH");
  if (command.empty() || command.find('/') != std::string::npos || folders == nullptr)
    return std::filesystem::canonical(command, ignored);
  for (const std::filesystem::path folder : split(folders, ':'))
    if (access((folder / command).c_str(), X_OK) == 0)
      return std::filesystem::canonical(folder / command, ignored);
  return "";
}

Executable Executable::inspect(const std::string &path) {
  // Opening a pipe would wait for a writer.
  const auto isFile = [](const std::string &name) {
    std::error_code ignored;
    return std::filesystem::is_regular_file(name, ignored);
  };
  const std::string start = isFile(path) ? BinaryFile(path).textAt(0) : "";
  const std::string_view line =
      start.starts_with("#!") ? trim(std::string_view(start).substr(2)) : "";
  const std::string program(line.empty() ? path : line.substr(0, line.find_first_of(" \t\n")));
  return isFile(program) ? inspectProgram(program) : Executable{};
}

} // namespace pagehint
