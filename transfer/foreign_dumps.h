// Recognises the dump of another database where a script is expected.
#pragma once

#include <string_view>

namespace quire::transfer {

// Throws an error that says what the script is, and what to do with it. It is called before any of
// the script has run, since a dump may drop a table before it comes to a statement that fails. A
// dump that someone has edited until it runs here is let through.
void refuse_foreign_dump(std::string_view start);
// This does the same for only pg_dump and mysqldump.
void refuse_server_dump(std::string_view start);

}  // namespace quire::transfer
