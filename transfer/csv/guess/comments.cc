#include "transfer/csv/guess/comments.h"

#include <algorithm>

namespace quire::transfer {

std::string_view comment_mark(std::string_view line) {
  for (const std::string_view mark : {"#", "//", "--", "%"}) {
    if (line.starts_with(mark)) return mark;
  }
  return "";
}

// A comment is too short for a row, or reads as a sentence: a space follows the mark and each
// delimiter. A spreadsheet may have padded it with delimiters.
bool CommentTest::operator()(std::string_view line) const {
  line.remove_prefix(std::min(line.find_first_not_of(' '), line.size()));
  if (!line.starts_with(mark)) return false;
  line.remove_prefix(std::min(line.find_first_not_of(mark), line.size()));
  const bool has_space = line.starts_with(' ');
  if (width == 1) return has_space;
  if (has_space) line = line.substr(0, line.find_last_not_of(delimiter) + 1);
  const auto cells = static_cast<std::size_t>(std::ranges::count(line, delimiter)) + 1;
  if (cells == 1 || (cells < width && line.find('"') == std::string_view::npos)) return true;
  const auto lacks_space = [&](char c, char next) { return c == delimiter && next != ' '; };
  return has_space && std::ranges::adjacent_find(line, lacks_space) == line.end();
}

}  // namespace quire::transfer
