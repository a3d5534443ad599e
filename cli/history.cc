#include "cli/history.h"

#include <charconv>
#include <cstdlib>

#include "base/fail.h"
#include "base/os/path_io.h"

namespace quire::cli {
namespace {

constexpr std::string_view kHistoryMark = "_HiStOrY_V2_\n";

std::string as_history_line(std::string_view entry) {
  std::string line;
  for (const char c : entry) {
    const auto byte = static_cast<unsigned char>(c);
    line += byte <= ' ' || c == '\\' ? fmt::format("\\{:03o}", byte) : std::string(1, c);
  }
  return line + '\n';
}

// libedit also writes a backslash as \\, and a control character as \^J.
std::string entry_in(std::string_view line) {
  std::string entry;
  for (std::size_t taken = 0; !line.empty(); line.remove_prefix(taken)) {
    auto byte = static_cast<unsigned char>(line[0]);
    taken = line.starts_with("\\\\") ? 2 : 1;
    if (line.starts_with("\\^") && line.size() >= 3) {
      byte = static_cast<unsigned char>(line[2] ^ 0x40);
      taken = 3;
    } else if (byte == '\\' && line.size() >= 4 &&
               std::from_chars(&line[1], &line[1] + 3, byte, 8).ptr == &line[1] + 3) {
      taken = 4;
    }
    entry += static_cast<char>(byte);
  }
  return entry;
}

// Returns nothing if the file holds something other than history.
std::optional<std::vector<std::string>> read_entries(const os::Descriptor& file) {
  std::string text;
  Buffer buffer;
  const MutableBytes block = buffer.resize(64 * kKiB);
  while (const std::size_t size = os::read_some(file.number(), block, "history", [] {})) {
    text += text_of(block.first(size));
    if (!text.starts_with(kHistoryMark)) return std::nullopt;
  }
  std::vector<std::string> entries;
  for (std::size_t start = kHistoryMark.size(); start < text.size();) {
    const std::size_t end = std::min(text.find('\n', start), text.size());
    entries.push_back(entry_in(std::string_view(text).substr(start, end - start)));
    start = end + 1;
  }
  return entries;
}

}  // namespace

HistoryFile::HistoryFile() {
  if (const char* chosen = std::getenv("QUIRE_HISTORY")) {
    path_ = chosen;
  } else if (const char* home = std::getenv("HOME")) {
    path_ = std::string(home) + "/.quire_history";
  }
}

std::vector<std::string> HistoryFile::read() const {
  std::vector<std::string> entries;
  // If the file cannot be read, the prompt starts with no history.
  attempt([&] {
    if (const os::Descriptor file = os::open_locked(path_, os::LockedUse::Read))
      entries = read_entries(file).value_or(entries);
  });
  entries.erase(entries.begin(), entries.end() - static_cast<std::ptrdiff_t>(
                                                     std::min(entries.size(), kKeptEntries)));
  return entries;
}

void HistoryFile::add(std::string_view entry) const {
  // If the file cannot be written, only later shells miss the entry.
  attempt([&] {
    const os::Descriptor file = os::open_locked(path_, os::LockedUse::ReadAndAppend);
    const std::optional<std::vector<std::string>> entries =
        file ? read_entries(file) : std::nullopt;
    if (!entries || (!entries->empty() && entries->back() == entry)) return;
    std::string text;
    const bool is_full = entries->size() >= 2 * kKeptEntries;
    if ((entries->empty() || is_full) && os::truncate_to_empty(file)) {
      text = kHistoryMark;
      for (const std::string& kept : std::span(*entries).last(is_full ? kKeptEntries : 0))
        text += as_history_line(kept);
    }
    os::write_all(file.number(), text + as_history_line(entry));
  });
}

}  // namespace quire::cli
