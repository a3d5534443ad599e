// Data definition (DDL): creating, altering and dropping tables, indexes and views. Schema changes
// are part of their transaction. Each function but drop_user_tables() is atomic: if it throws, the
// transaction is as it was.
#pragma once

#include "ix/shape/shape.h"
#include "rm/session.h"

namespace quire::rm {

// A KeySpec has the options of one column of a new index.
struct KeySpec {
  std::string expression = {};  // If this is not empty, the column's name is ignored.
  std::optional<rbf::Collation> collation = {};  // Without this, it is the column's own.
  bool descending = false;
};

// An IndexSpec describes an index that is to be made.
struct IndexSpec {
  std::string name;  // If this is empty, a name is generated.
  std::vector<std::string> columns;
  std::vector<KeySpec> keys = {};  // This list is empty, or has an entry for each column.
  std::string predicate = {};      // This is the `where` of a partial index.
  IndexKind kind = IndexKind::Plain;
  // A constraint's name need be free only in its table. See Alteration::add_index().
  bool is_constraint = false;
  ix::Policy policy = ix::Policy::Tuned;
  ix::Order order = {};  // Only a textbook tree may have a fixed one.
  // A tree of a fixed order may start from a shape, which is not kept in the catalog.
  std::shared_ptr<const ix::Shape> shape = nullptr;
};

// A TableSpec describes a new table, or what is to be added to an existing one.
struct TableSpec {
  std::string name;
  std::vector<rbf::Column> columns = {};
  std::vector<IndexSpec> indexes = {};
  std::vector<ForeignKeyDef> foreign_keys = {};
  std::vector<CheckDef> checks = {};  // A check that has no name gets one.
  Layout layout = Layout::Slotted;
  std::int64_t last_id = 0;  // If one of these columns is generated, its ids start after this.
};

void create_table(Session& session, const TableSpec& spec);
// Adds columns, indexes and constraints. Existing rows read a new column as the value that its
// default has now, so none is rewritten unless that default is random.
void add_to_table(Session& session, const TableSpec& spec);
// Returns the index's name.
std::string create_index(Session& session, std::string_view table, const IndexSpec& spec);

// Replaces the view that has the same id. A view with no id is new, and gets the next one.
void store_view(Session& session, ViewDef view);
// Throws if another view reads this one.
void drop_view(Session& session, std::string_view view);

// The functions below throw if their change would break a view, and so does add_to_table().

// A Dependents says what happens if other things depend on what is dropped.
enum class Dependents : std::uint8_t { Refuse, Drop };

// Throws if a row of another table refers to a row of this table.
void drop_table(Session& session, std::string_view table);
// This does the same, unless a migration is replacing the table (rules/commit_checks.h). Then the
// rows that refer to it must have their parents again by the commit.
void drop_or_replace_table(Session& session, std::string_view table);
// The dependents are the table's own indexes, foreign keys and checks that use the column. A check
// that reads no other column goes in any case. No row is rewritten.
void drop_column(Session& session, std::string_view table, std::string_view column,
                 Dependents dependents = Dependents::Refuse);
void drop_index(Session& session, std::string_view index);
// Drops a foreign key, a check or a unique constraint.
void drop_constraint(Session& session, std::string_view table, std::string_view name);
// Drops the views too. If this function throws, the caller must roll back.
void drop_user_tables(Session& session);

// Foreign keys, checks and indexes follow a table or a column to its new name.
void rename_table(Session& session, std::string_view table, std::string_view name);
void rename_column(Session& session, std::string_view table, std::string_view column,
                   std::string_view name);
void rename_index(Session& session, std::string_view index, std::string_view name);

// These three find the column of the same name as `wanted`, and copy one thing from `wanted` to it.
// If a row does not fit, the error names it.

// Copies the type and the collation, and rewrites the table as vacuum() does. A new value is what
// the SQL `expression` gives, or else the old value, if the type can hold that without loss.
void set_column_type(Session& session, std::string_view table, const rbf::Column& wanted,
                     std::string_view expression);
void set_column_not_null(Session& session, std::string_view table, const rbf::Column& wanted);
// Generated ids are a kind of default, so this also starts and ends those.
void set_column_default(Session& session, std::string_view table, const rbf::Column& wanted);

// Copies the rows into a new file with no gaps, and rebuilds the indexes. RIDs change.
void vacuum(Session& session, std::string_view table);

}  // namespace quire::rm
