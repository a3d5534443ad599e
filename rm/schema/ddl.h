// Schema changes. Each is atomic: if it throws, the transaction is as it was.
#pragma once

#include "rm/session.h"

namespace quire::rm {

struct IndexSpec {
  std::string name;  // Empty to have one made up.
  std::vector<std::string> columns;
  IndexKind kind = IndexKind::Plain;
  ix::Policy policy = ix::Policy::Tuned;
};

// All that a new table has, or what is to be added to one.
struct TableSpec {
  std::string name;
  std::vector<rbf::Column> columns = {};
  std::vector<IndexSpec> indexes = {};
  std::vector<ForeignKey> foreign_keys = {};
  Layout layout = Layout::Slotted;
  std::int64_t last_id = 0;  // If one of these columns is generated, it starts after this.
};

void create_table(Session& session, const TableSpec& spec);
// Rewrites no row. Those that exist read a new column as its default of this moment.
void add_to_table(Session& session, const TableSpec& spec);
// Returns the index's name.
std::string create_index(Session& session, std::string_view table, const IndexSpec& spec);

// No row of another table may refer to it.
void drop_table(Session& session, std::string_view table);
// Rewrites no row. No index or foreign key may use the column.
void drop_column(Session& session, std::string_view table, std::string_view column);
void drop_index(Session& session, std::string_view index);
// A foreign key or a unique one.
void drop_constraint(Session& session, std::string_view table, std::string_view name);
// If this one throws, the caller rolls back.
void drop_user_tables(Session& session);

// Foreign keys follow the new name.
void rename_table(Session& session, std::string_view table, std::string_view name);
void rename_column(Session& session, std::string_view table, std::string_view column,
                   std::string_view name);
void rename_index(Session& session, std::string_view index, std::string_view name);

// Copies the rows into a new file with no gaps, and rebuilds the indexes. RIDs change.
void vacuum(Session& session, std::string_view table);

}  // namespace quire::rm
