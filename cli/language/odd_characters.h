// Characters in a statement that are not what they seem to be.
#pragma once

#include "cli/language/splitter.h"

namespace quire::cli {

// If the text starts with a space from outside ASCII, such as the no-break space of a web page,
// its length in bytes. Otherwise 0.
std::size_t length_of_odd_space(std::string_view text);

// A notice about the first token that is not UTF-8, or that has such a space outside quotes.
// The shell only warns, since replacing these characters could change a valid statement.
std::optional<std::string> describe_odd_characters(const StatementText& statement);

}  // namespace quire::cli
