// The standard streams, and the signals that a terminal sends to an interactive program.
//
// Signals belong to the whole process, so only the shell uses this header, never the library.
#pragma once

#include <cstddef>
#include <optional>

namespace quire::os {

// The descriptors of the standard streams.
inline constexpr int kStandardInput = 0;
inline constexpr int kStandardOutput = 1;
inline constexpr int kStandardError = 2;

bool is_terminal(int descriptor);
// Returns how many columns a terminal has now, or 0 if the descriptor is none, or does not say.
std::size_t terminal_width(int descriptor);

// Returns true if standard input has something to read, or ends, within that time. A signal ends
// the wait early.
bool has_input_within(int milliseconds);
// Reads one byte of standard input. Returns nothing at the end of the input, or after an error.
std::optional<char> read_input_byte();

// Makes a write past the limit on file sizes fail as on a full disk, instead of ending the process.
void ignore_file_size_signal();

// Makes Ctrl-C set a flag and end any wait for input, instead of ending the process.
void catch_interrupts();
// Returns true if there was a Ctrl-C since the last call.
bool take_interrupt();

// A line editor changes the terminal's modes, and must restore them before the process stops or
// ends. So while it edits, it defers the signals that hang up, terminate, quit, suspend or continue
// the process, and the signal that the window was resized.

// Starts to record SIGHUP, SIGTERM, SIGQUIT, SIGTSTP, SIGCONT and SIGWINCH, instead of letting them
// take effect.
void defer_terminal_signals();
// Undoes defer_terminal_signals(). Each signal that came meanwhile now has its usual effect.
void deliver_terminal_signals();
// Returns true if a signal other than a resize waits to be delivered.
bool has_deferred_signal();
// Returns true if the window was resized since the last call, while signals were deferred.
bool take_window_resize();

}  // namespace quire::os
