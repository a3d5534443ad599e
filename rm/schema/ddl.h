// Data definition (DDL): creating, altering and dropping tables, indexes and views. Schema changes
// are part of their transaction. Each function but drop_user_tables() is atomic: if it throws, the
// transaction is as it was.
#pragma once

#include "ix/shape/shape.h"
#include "rm/session.h"

namespace quire::rm {

// An IndexSpec describes an index that is to be made.
struct IndexSpec {
  std::string name;  // If this is empty, a name is generated.
  std::vector<std::string> columns;
  IndexKind kind = IndexKind::Plain;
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
  std::vector<ForeignKey> foreign_keys = {};
  Layout layout = Layout::Slotted;
  std::int64_t last_id = 0;  // If one of these columns is generated, its ids start after this.
};

void create_table(Session& session, const TableSpec& spec);
// Adds columns, indexes and foreign keys. No row is rewritten: existing rows read a new column as
// the value that its default has now.
void add_to_table(Session& session, const TableSpec& spec);
// Returns the index's name.
std::string create_index(Session& session, std::string_view table, const IndexSpec& spec);

// Gives the view the next id, unless it has that of one that it replaces.
void store_view(Session& session, ViewDef view);
// Throws if another view reads this one.
void drop_view(Session& session, std::string_view view);

// The functions below throw if their change would break a view, and so does add_to_table().

// Throws if a row of another table refers to a row of this table.
void drop_table(Session& session, std::string_view table);
// Throws if an index or a foreign key uses the column. No row is rewritten.
void drop_column(Session& session, std::string_view table, std::string_view column);
void drop_index(Session& session, std::string_view index);
// Drops a foreign key or a unique constraint.
void drop_constraint(Session& session, std::string_view table, std::string_view name);
// Drops the views too. If this function throws, the caller must roll back.
void drop_user_tables(Session& session);

// Foreign keys follow a table or a column to its new name.
void rename_table(Session& session, std::string_view table, std::string_view name);
void rename_column(Session& session, std::string_view table, std::string_view column,
                   std::string_view name);
void rename_index(Session& session, std::string_view index, std::string_view name);

// Copies the rows into a new file with no gaps, and rebuilds the indexes. RIDs change.
void vacuum(Session& session, std::string_view table);

}  // namespace quire::rm
