#include "cli/console.h"

#include <fmt/core.h>
#include <utf8proc.h>

#include <array>

#include "base/text.h"
#include "base/utf8.h"

namespace quire::cli {

std::span<const std::string> format_names() {
  static const std::array<std::string, 4> kNames{"table", "lines", "csv", "json"};
  return kNames;
}

void Console::write(std::string_view text) {
  pending_ += text;
  if (pending_.size() >= 64 * kKiB) flush();
}

void Console::flush() {
  clear_progress();
  if (pending_.empty()) return;
  out_(pending_);
  pending_.clear();
  start_statement();
}

void Console::notice(std::string_view text) {
  clear_progress();
  err_(fmt::format("notice: {}\n", printable(abridged(text))));
}

void Console::status(std::string_view text) {
  clear_progress();
  err_(fmt::format("{}\n", text));
}

void Console::error(std::string_view text, std::span<const std::string> further_lines) {
  clear_progress();
  std::string message = fmt::format("error: {}\n", printable(abridged(text)));
  for (const std::string& line : further_lines) message += "  " + printable(line) + '\n';
  err_(message);
}

void Console::progress(std::string_view activity, std::uint64_t rows) {
  if (!shows_progress_ || std::chrono::steady_clock::now() < next_progress_) return;
  start_statement();
  err_(rows > 0 ? fmt::format("\r{}: {} rows\x1b[K", activity, rows)
                : fmt::format("\r{}...\x1b[K", activity));
  progress_is_showing_ = true;
}

void Console::clear_progress() {
  if (std::exchange(progress_is_showing_, false)) err_("\r\x1b[K");
}

std::size_t display_width(std::string_view printable_text) {
  std::string_view rest = printable_text;
  std::size_t width = take_plain_ascii(rest).size();
  while (!rest.empty()) {
    const std::size_t length = std::max<std::size_t>(utf8_length(rest), 1);
    width +=
        length == 1 ? 1 : static_cast<std::size_t>(::utf8proc_charwidth(code_point(rest, length)));
    rest.remove_prefix(length);
  }
  return width;
}

}  // namespace quire::cli
