// Case folding maps texts that differ only in the case of their letters to one text, for all of
// Unicode. Its table comes from the utf8proc library when Quire is built (write_table.cc), so that
// a program that uses Quire need not link that library.
//
// An index that ignores case stores foldings, so the table is a part of the file format. It is that
// of Unicode 15, whichever version the library has, and a build with any other table fails.
#pragma once

#include "base/bytes.h"

namespace quire {

enum class Folding : std::uint8_t {
  Full,   // A letter may become several: "ß" becomes "ss".
  Simple  // Each letter stays one letter.
};

// Appends the folded text. Bytes that are not UTF-8 stay as they are.
void append_folded(std::string_view text, Folding folding, Buffer& out);
// Compares the full foldings of two texts, as compare_bytes() does.
int compare_folded(std::string_view a, std::string_view b) noexcept;

}  // namespace quire
