// What differs between the databases that a dump is written for.
//
// A dialect changes what its database cannot hold, with a notice. If no change would do, it throws
// before the dump has a line.
#pragma once

#include <set>

#include "rm/session.h"
#include "transfer/dump/name_space.h"
#include "transfer/output.h"

namespace quire::transfer {

// A table and its columns as the dump defines them. The names are not quoted.
struct DumpedColumn {
  const rbf::Column* source = nullptr;
  std::string name;
  std::string type;
  bool not_null = false;
};
struct DumpedTable {
  rm::TableDefPtr source;
  std::string name;
  std::vector<DumpedColumn> columns = {};
  std::vector<std::string> index_names = {};  // These follow the order of the source's indexes.
};

// Tables and indexes are relations.
enum class NameKind : std::uint8_t { Relation, Column, Constraint };

// The SQL that gives a column generated ids.
struct GeneratedIds {
  std::string clause = {};      // The clause follows the column's type.
  std::string after_rows = {};  // These statements set the next id.
  bool declares_primary_key = false;
};

class SqlDialect : Immovable {
 public:
  SqlDialect(rm::Session& session, Output& output) : session_(session), output_(output) {}
  virtual ~SqlDialect() = default;

  // Returns the statements that start the dump and its transaction.
  virtual std::string opening(bool has_foreign_keys) const = 0;
  // Returns the statements that the collation "nocase" needs, and tells how it differs from
  // Quire's.
  virtual std::string define_nocase() const { return ""; }
  // Changes the columns' types and rules to those that the database can hold the rows under.
  virtual void adapt(std::span<DumpedTable> tables) = 0;

  virtual std::size_t longest_name() const { return SIZE_MAX; }
  // Returns the name itself, or a similar one if the database reserves or misreads it.
  virtual std::string allowed_name(std::string name, NameKind /*kind*/) const { return name; }

  virtual std::string literal(Datum value, const DumpedTable& table,
                              const DumpedColumn& column) = 0;
  // Returns the default of a column that takes the current date or time.
  virtual std::string current_time(const rbf::Column& column) const = 0;
  // A new relation, such as a sequence, takes its name from `relations`.
  virtual GeneratedIds generated_ids(const DumpedTable& table, std::int64_t last_id,
                                     NameSpace& relations) = 0;

 protected:
  rm::Session& session() const { return session_; }
  Output& output() const { return output_; }
  // Gives a notice about a column, unless that column has had the same one.
  void note(const DumpedTable& table, const DumpedColumn& column, std::string_view what);
  // Visits a table's rows, for a look at them before they are written.
  void for_each_row(const DumpedTable& table, const std::function<void(Datums)>& visit) const;

 private:
  rm::Session& session_;
  Output& output_;
  std::map<const rbf::Column*, std::set<std::string, std::less<>>> noted_;
};

std::unique_ptr<SqlDialect> quire_dialect(rm::Session& session, Output& output);
std::unique_ptr<SqlDialect> sqlite_dialect(rm::Session& session, Output& output);
std::unique_ptr<SqlDialect> postgres_dialect(rm::Session& session, Output& output);

// Returns null if the table is damaged and the session is a salvage.
std::shared_ptr<rm::Table> open_unless_damaged(rm::Session& session, const DumpedTable& table);
// Returns the bytes of a text or a blob, as pairs of hexadecimal digits.
std::string hex_digits(Datum value);
// Returns true if a text is longer than its column allows. Only the course's classes can store one.
bool is_overlong(Datum text, const rbf::Column& column);

}  // namespace quire::transfer
