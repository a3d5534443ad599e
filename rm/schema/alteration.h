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
  void edit_references(const std::function<void(ForeignKeyDef&)>& edit);

  // Checks the spec, builds the index, and returns its name. A migration gives a new table the
  // constraints of the old one while that still exists. So if another table has the name of a
  // constraint, this one is called NAME#2 until that table is dropped.
  std::string add_index(const IndexSpec& spec);
  // Builds the index at that position anew, for the columns as they are defined now.
  void rebuild_index(std::size_t position);
  void remove_index(std::string_view name);

  // Copies the rows into a new file, and rebuilds the indexes. `edit` may change the columns'
  // types, and `convert` then turns each row into a new one.
  void rewrite(const std::function<void(TableDef&)>& edit,
               const std::function<void(std::span<Datum>)>& convert);

  // Adds an index for each of the table's foreign keys that has none, and removes those that are no
  // longer needed. Throws if one of the keys cannot be resolved.
  void index_foreign_keys();

 private:
  std::string name_for(const IndexSpec& spec) const;
  void set_key_kinds(IndexDef& index) const;
  void create_file(IndexDef& index) const;

  Session& session_;
  TableDefPtr table_;
};

// A child's index has the collations of its parent's key, or its own while it has no parent. This
// mends the children of a table that has come, gone or changed. Throws if one cannot be resolved.
void index_children(Session& session, std::string_view parent);

// Runs `steps`, mends the indexes of foreign keys, and undoes everything if that throws. Throws
// unless the table exists, and is a user's.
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

[[noreturn]] void refuse_column(const TableDef& table, const rbf::Column& column, ErrorCode code,
                                std::string_view why);
// Checks a new or changed column of the table, and brings its type and its default into the form
// that the catalog keeps.
void normalize_column(Session& session, const TableDef& table, rbf::Column& column);
// Throws if the foreign key would set a column to NULL that does not allow it.
void require_possible_actions(const TableDef& table, const ForeignKeyDef& key);

// This stands between a constraint's name and the number that keeps it apart from another's.
inline constexpr char kNameNumberSign = '#';

// Returns a name such as orders_customer_key, with a number after it if that is taken.
std::string generate_name(const TableDef& table, std::span<const std::string> columns,
                          std::string_view suffix,
                          const std::function<bool(const std::string&)>& is_taken);

}  // namespace quire::rm
