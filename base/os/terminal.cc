#include "base/os/terminal.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>

namespace quire::os {
namespace {

constexpr std::array kTerminalSignals{SIGHUP, SIGTERM, SIGQUIT, SIGTSTP, SIGCONT, SIGWINCH};

// These are global because a signal handler can reach nothing else. The index is a signal's number.
std::array<volatile std::sig_atomic_t, NSIG> signal_has_come{};
std::array<struct sigaction, NSIG> usual_action{};

void start_recording(int number, int flags) {
  struct sigaction action{};
  action.sa_handler = [](int come) { signal_has_come[static_cast<std::size_t>(come)] = 1; };
  action.sa_flags = flags;
  ::sigaction(number, &action, &usual_action[static_cast<std::size_t>(number)]);
}

bool take_signal(int number) {
  if (signal_has_come[static_cast<std::size_t>(number)] == 0) return false;
  signal_has_come[static_cast<std::size_t>(number)] = 0;
  return true;
}

}  // namespace

bool is_terminal(int descriptor) { return ::isatty(descriptor) != 0; }

std::size_t terminal_width(int descriptor) {
  winsize size{};
  return ::ioctl(descriptor, TIOCGWINSZ, &size) == 0 ? size.ws_col : 0;
}

bool has_input_within(int milliseconds) {
  pollfd input{.fd = STDIN_FILENO, .events = POLLIN, .revents = 0};
  return ::poll(&input, 1, milliseconds) > 0;
}

std::optional<char> read_input_byte() {
  char byte = 0;
  if (::read(STDIN_FILENO, &byte, 1) <= 0) return std::nullopt;
  return byte;
}

void ignore_file_size_signal() { std::signal(SIGXFSZ, SIG_IGN); }

// SA_RESTART is left out so that a read that is waiting for input returns.
void catch_interrupts() { start_recording(SIGINT, 0); }

bool take_interrupt() { return take_signal(SIGINT); }

// SA_RESTART does not apply to poll(), so these signals still end has_input_within().
void defer_terminal_signals() {
  for (const int number : kTerminalSignals) start_recording(number, SA_RESTART);
}

void deliver_terminal_signals() {
  for (const int number : kTerminalSignals)
    ::sigaction(number, &usual_action[static_cast<std::size_t>(number)], nullptr);
  for (const int number : kTerminalSignals) {
    if (take_signal(number)) ::raise(number);
  }
}

bool has_deferred_signal() {
  return std::ranges::any_of(kTerminalSignals, [](int number) {
    return number != SIGWINCH && signal_has_come[static_cast<std::size_t>(number)] != 0;
  });
}

bool take_window_resize() { return take_signal(SIGWINCH); }

}  // namespace quire::os
