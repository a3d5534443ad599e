// The two places that an import reads from: a database file, and the text of a dump.
#pragma once

#include "transfer/files.h"
#include "transfer/sqlite/schema.h"

namespace quire::transfer::sqlite {

// A row has a value for each of its table's columns: NULL, an integer, a double, a text or a blob.
using RowVisitor = std::function<void(const SourceTable&, Datums)>;
// This is called now and then during long work, and may throw to cancel it.
using Tick = std::function<void()>;

class Source : Immovable {
 public:
  virtual ~Source() = default;

  // Fills the schema, and visits the rows of all tables. A table is defined before its rows come.
  virtual void survey(Schema& schema, const RowVisitor& visit) = 0;
  // Visits the same rows again.
  virtual void read_again(Schema& schema, const RowVisitor& visit) = 0;
};

// Reads the file through SQLite's library, in one transaction, and never writes to it.
std::unique_ptr<Source> open_database(const std::string& path, const Tick& tick);

// Reads what SQLite's `.dump` writes, and needs no library. Its survey() throws NotADump if the
// rows might not be stored just as they are written, as after an update or a trigger.
std::unique_ptr<Source> open_dump(const InputFile& file);
struct NotADump {};

// Has SQLite's library run any script in a temporary database, and then reads that.
std::unique_ptr<Source> run_script(const InputFile& file, const Tick& tick);

}  // namespace quire::transfer::sqlite
