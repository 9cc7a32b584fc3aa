#pragma once

#include "os/files.h"

#include <boost/core/noncopyable.hpp>

namespace pagehint {

/// A line on the bottom row of the terminal that is standard error. Another program writes to that
/// terminal at any time, so the row is taken out of the region that scrolls, and the cursor is
/// always put back. The line gives way while a program reads single keys, as editors and pagers do.
class StatusLine : boost::noncopyable {
public:
  StatusLine();
  ~StatusLine() { hide(); }

  /// Whether there is such a terminal.
  bool isAvailable() const { return static_cast<bool>(terminal_); }

  /// Does nothing in the background, or while another process has the row.
  void show(std::string_view text);
  void hide();

private:
  void clearLeftOver();

  os::Descriptor terminal_;
  unsigned rows_ = 0;
  unsigned columns_ = 0;
  bool mayBeLeftOver_ = false;
};

} // namespace pagehint
