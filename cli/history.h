// The file that keeps what was typed at the prompt. Shells that run side by side each add to it.
//
// It has libedit's format: a first line that says so, then one line for each statement, with
// spaces, control characters and backslashes as \ooo.
#pragma once

#include <string>
#include <vector>

namespace quire::cli {

// History is a convenience, so no failure here is an error. Anything but a regular file that is
// empty or holds history is left alone.
class HistoryFile {
 public:
  static constexpr std::size_t kKeptEntries = 1000;

  // Uses the file that QUIRE_HISTORY names, or else ~/.quire_history.
  HistoryFile();

  // Returns the latest kKeptEntries entries at most, oldest first.
  std::vector<std::string> read() const;
  void add(std::string_view entry) const;

 private:
  std::string path_;
};

}  // namespace quire::cli
