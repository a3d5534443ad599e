// Case folding maps texts that differ only in the case of their letters to one text, for all of
// Unicode. Its table comes from the utf8proc library when Quire is built (write_table.cc), so that
// a program that uses Quire need not link that library.
#pragma once

#include "base/bytes.h"

namespace quire {

enum class Folding : std::uint8_t {
  Full,   // A letter may become several: "ß" becomes "ss".
  Simple  // Each letter stays one letter.
};

// Appends the folded text. Bytes that are not UTF-8 stay as they are.
void append_folded(std::string_view text, Folding folding, Buffer& out);

}  // namespace quire
