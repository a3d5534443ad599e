// The steps that schema changes are made of: edit a table's definition, add an index, remove one.
// A function of ddl.h that changes a table passes its steps to alter_table(), which makes them one
// atomic change.
#pragma once

#include "rm/schema/ddl.h"

namespace quire::rm {

// An Alteration takes those steps on one table, and follows its definition as that changes.
class Alteration : Immovable {
 public:
  Alteration(Session& session, TableDefPtr table) : session_(session), table_(std::move(table)) {}

  const TableDefPtr& table() const { return table_; }
  Table& rows() const { return *session_.table(table_); }

  // Lets `edit` change a copy of the definition, and records the result in the catalog.
  void edit(const std::function<void(TableDef&)>& edit);
  // Lets `edit` change each foreign key that refers to this table, the table's own included.
  void edit_references(const std::function<void(ForeignKey&)>& edit);

  // Checks the spec, builds the index, and returns its name.
  std::string add_index(const IndexSpec& spec);
  // Creates a file for the index, records it in the catalog, and fills it from the table's rows.
  void build_index(IndexDef index, const ix::Shape* shape = nullptr);
  void remove_index(std::string_view name);

  // Adds an index for each foreign key that has none, and removes those that are no longer needed.
  // Throws if a foreign key from or to the table cannot be resolved.
  void index_foreign_keys();

 private:
  Session& session_;
  TableDefPtr table_;
};

// Runs `steps` and then index_foreign_keys(), and undoes everything if either throws. Throws unless
// the table exists, and is a user's.
void alter_table(Session& session, std::string_view table,
                 const std::function<void(Alteration&)>& steps);

// Each of these throws unless a new table, index or other object may have the name.
void require_valid_name(const Session& session, std::string_view what, std::string_view name);
void require_free_table_name(const Session& session, std::string_view name);
void require_free_index_name(const Session& session, std::string_view name);

// Throws if a view reads that table or view. `change` is a word such as "dropped".
void require_unread(const Session& session, std::string_view name, std::string_view change);
// Throws if a view would break were the table to gain or lose a column of that name.
void require_unsought(const Session& session, std::string_view table, std::string_view column);

// Returns a name such as orders_customer_key, with a number after it if that is taken.
std::string generate_name(const TableDef& table, std::span<const std::string> columns,
                          IndexKind kind, const std::function<bool(const std::string&)>& is_taken);

}  // namespace quire::rm
