#pragma once

#include <llvm/ADT/SmallString.h>
#include <llvm/IR/DebugInfoMetadata.h>
#include <llvm/IR/Instruction.h>
#include <llvm/Support/Path.h>

namespace pagehint {

/// A line of a library's header means little to the user whose code it was inlined into. This gives
/// the innermost place that lies in the folder of the file that was compiled, if there is one.
inline const llvm::DILocation *ownPlace(const llvm::DILocation *place) {
  const auto folderOf = [](const llvm::DIScope *scope) {
    llvm::SmallString<128> path;
    if (llvm::sys::path::is_relative(scope->getFilename()))
      path = scope->getDirectory();
    llvm::sys::path::append(path, scope->getFilename());
    llvm::sys::path::remove_dots(path, true);
    llvm::sys::path::remove_filename(path);
    return path;
  };
  for (const llvm::DILocation *frame = place; frame != nullptr; frame = frame->getInlinedAt()) {
    const llvm::DICompileUnit *unit = frame->getScope()->getSubprogram()->getUnit();
    if (frame->getLine() != 0 && folderOf(frame->getScope()) == folderOf(unit))
      return frame;
  }
  return place;
}

template <typename Remark>
Remark remarkAt(const char *pass, llvm::StringRef name, const llvm::Instruction *instruction) {
  return {pass, name, llvm::DebugLoc(ownPlace(instruction->getDebugLoc())),
          instruction->getParent()};
}

} // namespace pagehint
