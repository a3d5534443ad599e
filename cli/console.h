// Where the shell's words go: results to one stream; notices, errors and progress to the other.
#pragma once

#include <chrono>
#include <functional>
#include <string>

#include "base/bytes.h"
#include "base/printable.h"

namespace quire::cli {

enum class Format : std::uint8_t { Table, Lines, Csv, Json };
// Returns the formats' names, in the same order.
std::span<const std::string> format_names();

class Console : Immovable {
 public:
  // A sink delivers its text at once, and throws if it cannot.
  using Sink = std::function<void(std::string_view)>;

  Console(Sink out, Sink err, Format format = Format::Table, bool shows_progress = false)
      : out_(std::move(out)),
        err_(std::move(err)),
        format_(format),
        shows_progress_(shows_progress) {}

  Format format() const { return format_; }
  void set_format(Format format) { format_ = format; }

  // Tables are cut to fit the number of columns that `width` gives, unless that is 0.
  void fit_to(std::function<std::size_t()> width) { width_ = std::move(width); }
  std::size_t width() const { return width_ ? width_() : 0; }

  // The text is buffered until there are 64 KiB, or until flush().
  void write(std::string_view text);
  void flush();
  void discard() { pending_.clear(); }

  // Notices and errors pass through printable(), so their control characters are not obeyed.
  void notice(std::string_view text);
  // A status is a line about a statement that went well, such as its time.
  void status(std::string_view text);
  void error(std::string_view text, std::span<const std::string> further_lines = {});

  // Progress shows once a statement has taken a noticeable time.
  void start_statement() {
    if (shows_progress_) next_progress_ = std::chrono::steady_clock::now() + kProgressInterval;
  }
  void progress(std::string_view activity, std::uint64_t rows);
  void clear_progress();

 private:
  static constexpr std::chrono::milliseconds kProgressInterval{200};

  Sink out_;
  Sink err_;
  Format format_;
  std::function<std::size_t()> width_;
  bool shows_progress_;
  bool progress_is_showing_ = false;
  std::chrono::steady_clock::time_point next_progress_;
  std::string pending_;
};

// Returns how many columns of a terminal the text fills.
std::size_t display_width(std::string_view printable_text);

}  // namespace quire::cli
