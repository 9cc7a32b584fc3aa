#include "process/status_line.h"

#include "support/errno_guard.h"

#include <csignal>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

namespace pagehint {
namespace {

// These are the VT100's. Setting the region that scrolls moves the cursor.
#define SAVE_CURSOR "\0337"
#define RESTORE_CURSOR "\0338"
#define SCROLL_ALL "\033[r"
#define CLEAR_BOTTOM_ROW "\033[9999;1H\033[2K"
#define CLEAR_BELOW "\033[J"
#define FREE_NEXT_ROW "\033D\033[A"
#define REVERSE_VIDEO "\033[0;7m"

volatile sig_atomic_t hasBottomRow = 0;

/// One write cannot be cut in two by the other program's.
void sendWhole(std::string_view codes) {
  [[maybe_unused]] const ssize_t ignored = write(STDERR_FILENO, codes.data(), codes.size());
}

void returnBottomRow() {
  if (hasBottomRow != 0)
    sendWhole(SAVE_CURSOR SCROLL_ALL CLEAR_BOTTOM_ROW RESTORE_CURSOR);
  hasBottomRow = 0;
}

/// The shell must get the whole terminal back when the job is suspended.
void returnRowOnSuspension() {
  struct sigaction action = {};
  if (sigaction(SIGTSTP, nullptr, &action) != 0 || action.sa_handler != SIG_DFL)
    return;
  action.sa_handler = [](int number) {
    const ErrnoGuard errnoGuard;
    returnBottomRow();
    raise(number);
  };
  action.sa_flags = SA_RESETHAND | SA_NODEFER | SA_RESTART;
  sigaction(SIGTSTP, &action, nullptr);
}

bool isReadingLinesInForeground() {
  termios modes{};
  return tcgetpgrp(STDERR_FILENO) == getpgrp() && tcgetattr(STDERR_FILENO, &modes) == 0 &&
         (modes.c_lflag & ICANON) != 0;
}

} // namespace

StatusLine::StatusLine() {
  const char *kind = std::getenv("TERM");
  if (isatty(STDERR_FILENO) == 0 || kind == nullptr || std::string_view(kind) == "dumb")
    return;
  // Jobs that share a terminal also share standard error's locks, unless it is opened again.
  terminal_ = os::openAgain(STDERR_FILENO, O_WRONLY | O_NOCTTY | O_CLOEXEC);
}

void StatusLine::show(std::string_view text) {
  constexpr unsigned FewestRows = 4;
  winsize size{};
  if (!isAvailable() || !isReadingLinesInForeground() ||
      ioctl(STDERR_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_row < FewestRows ||
      flock(terminal_.number(), LOCK_EX | LOCK_NB) != 0) {
    mayBeLeftOver_ |= hasBottomRow != 0;
    hide();
    return;
  }
  clearLeftOver();
  returnRowOnSuspension();
  std::string codes;
  // After a change of size, the old line may be anywhere below the cursor.
  if (hasBottomRow != 0 && (size.ws_row != rows_ || size.ws_col != columns_))
    codes = SAVE_CURSOR SCROLL_ALL RESTORE_CURSOR CLEAR_BELOW FREE_NEXT_ROW;
  else if (hasBottomRow == 0)
    codes = FREE_NEXT_ROW;
  rows_ = size.ws_row;
  columns_ = size.ws_col;
  hasBottomRow = 1;
  sendWhole(fmt::format("{}" SAVE_CURSOR "\033[1;{}r" CLEAR_BOTTOM_ROW REVERSE_VIDEO
                        "{}" RESTORE_CURSOR,
                        codes, rows_ - 1, text.substr(0, columns_)));
}

/// A pager may have switched to another screen before the line was hidden, and then brings it back.
void StatusLine::clearLeftOver() {
  if (mayBeLeftOver_ && isReadingLinesInForeground()) {
    sendWhole(CLEAR_BELOW);
    mayBeLeftOver_ = false;
  }
}

void StatusLine::hide() {
  returnBottomRow();
  clearLeftOver();
  flock(terminal_.number(), LOCK_UN);
}

} // namespace pagehint
