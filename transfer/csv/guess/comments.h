// Recognises comments among the rows of a file that opens with one.
#pragma once

#include <string>

namespace quire::transfer {

// Returns the #, //, -- or % that a line starts with, or "" if it has none.
std::string_view comment_mark(std::string_view line);

// Tells a file's comments from rows that merely start with the same mark, such as "#ff0000,red".
struct CommentTest {
  std::string mark;
  char delimiter = ',';
  std::size_t width = 1;  // How many cells a row has.

  bool operator()(std::string_view line) const;
};

}  // namespace quire::transfer
