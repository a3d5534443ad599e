// Makes stored text safe to show to a person.
#pragma once

#include <string>

namespace quire {

// Returns the text with its control characters, and its bytes that are not UTF-8, spelt out as \n
// or \x1b, so that a terminal shows them and does not obey them.
std::string printable(std::string_view text);

}  // namespace quire
