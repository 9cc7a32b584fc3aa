#pragma once

#include <llvm/IR/DebugInfoMetadata.h>
#include <llvm/Support/Path.h>

namespace pagehint {

/// A line of a library's header means little to the user whose code it was inlined into. This gives
/// the innermost place that lies in the folder of the file that was compiled, if there is one.
inline const llvm::DILocation *ownPlace(const llvm::DILocation *place) {
  const auto folderOf = [](llvm::StringRef file) {
    return llvm::sys::path::parent_path(llvm::sys::path::remove_leading_dotslash(file));
  };
  for (const llvm::DILocation *frame = place; frame != nullptr; frame = frame->getInlinedAt()) {
    const llvm::DICompileUnit *unit = frame->getScope()->getSubprogram()->getUnit();
    if (frame->getLine() != 0 && folderOf(frame->getFilename()) == folderOf(unit->getFilename()))
      return frame;
  }
  return place;
}

} // namespace pagehint
