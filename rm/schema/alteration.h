// One atomic change to a table's definition, in steps. The functions of ddl.h are made of these.
#pragma once

#include "rm/schema/ddl.h"

namespace quire::rm {

class Alteration : Immovable {
 public:
  // Throws unless there is such a table, and it is a user's.
  Alteration(Session& session, std::string_view table);

  const TableDefPtr& table() const { return table_; }
  Table& rows() const { return *session_.table(table_); }

  // Lets `edit` change a copy of the definition, and records that.
  void edit(const std::function<void(TableDef&)>& edit);
  // The same, for each foreign key that names this table as its parent, its own included.
  void edit_references(const std::function<void(ForeignKey&)>& edit);

  // These fill the index from the rows. The first returns its name.
  std::string add_index(const IndexSpec& spec);
  void build_index(IndexDef index);
  void remove_index(std::string_view name);

  // Gives each foreign key one index to go by, and throws if one from or to the table does not fit.
  void index_foreign_keys();
  // Does that too. Without this call, all is undone.
  void finish();

 private:
  Session& session_;
  TableDefPtr table_;
  rbf::Savepoint savepoint_;
};

// These throw unless a new one may have the name.
void require_valid_name(const Session& session, std::string_view what, std::string_view name);
void require_free_table_name(const Session& session, std::string_view name);
void require_free_index_name(const Session& session, std::string_view name);

// Such as orders_customer_key, with a number after it if that is taken.
std::string generate_name(const TableDef& table, std::span<const std::string> columns,
                          IndexKind kind, const std::function<bool(const std::string&)>& is_taken);

}  // namespace quire::rm
