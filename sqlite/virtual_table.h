// One of Quire's tables, as SQLite sees it.
//
// SQLite knows the columns that the table had when it was attached, by their numbers. Others may
// change the table since, so each statement goes by the Definition of its own snapshot.
#pragma once

#include <deque>

#include "sqlite/connection.h"
#include "sqlite/types/values.h"

namespace quire::sqlite {

inline constexpr int kNoColumn = -2;  // -1 is the rowid.

// Returns the named column's position, or `columns.size()` if there is none.
std::size_t position_of(const std::vector<Column>& columns, const std::string& name);

struct Definition {
  struct Key {
    std::string name;
    Constraint constraint;
    // These two list only the leading columns that SQLite can search by
    // (detail::searchable_columns).
    std::vector<std::size_t> positions;
    std::vector<int> numbers;  // As SQLite has them, or kNoColumn.
    bool is_unique = false;    // This is true if no two rows agree in just those columns.
  };

  std::uint64_t version = 0;
  std::vector<Column> columns;
  std::vector<detail::ColumnRules> rules;
  std::vector<std::size_t> positions = {};  // Of SQLite's columns among those.
  // SQLite's columns from this number on are hidden. Each gives a wide decimal as text.
  int first_hidden = 0;
  std::vector<Key> indexes = {};
  // The primary key, if it is one integer. It is then the rowid, as in SQLite. Otherwise the RID
  // is.
  std::optional<Key> id = {};

  const Column& column(int number) const { return columns[position(number)]; }
  std::size_t position(int number) const { return positions[static_cast<std::size_t>(number)]; }
  std::int64_t rowid_of(const Row& row) const;
  std::optional<Row> find(const TableView& rows, std::int64_t rowid) const;
};

// How a statement reads the table. See plan.cc.
struct Plan {
  struct Test {
    int column;
    int op;
    bool is_list = false;  // An "in" whose values come all at once.
    bool is_literal = false;
    bool by_instant = false;  // SQLite compares the two under kInstantCollation.
    bool operator==(const Test&) const = default;
  };

  std::string index = {};  // Empty for a scan.
  std::vector<int> key = {};
  std::vector<Test> tests = {};  // First an equality for each of `fixed` columns, then any bounds.
  std::size_t fixed = 0;
  std::vector<int> order = {};  // If SQLite relies on one.
  bool is_reversed = false;
  bool finds_one = false;  // For each value of an "in", if there is one.
  bool promises_one_row =
      false;  // SQLite was promised one row at most, and an update stops after it.
  bool operator==(const Plan&) const = default;
};

class VirtualTable : public sqlite3_vtab {
 public:
  // The arguments are those of xCreate and xConnect.
  VirtualTable(Connection& connection, std::span<const char* const> arguments, bool is_new);
  VirtualTable(const VirtualTable&) = delete;
  VirtualTable& operator=(const VirtualTable&) = delete;
  ~VirtualTable();

  // Not opened before it is needed, so that naming the table in a view does not open it.
  Directory& directory();
  sqlite3* db() const { return connection_.db(); }
  const std::string& source() const { return source_; }
  // The directory must have been opened.
  WrittenRows& written_rows() const { return *written_rows_; }
  std::shared_ptr<const Snapshot> view();
  const std::shared_ptr<const Definition>& definition(const Snapshot& snapshot);

  void rename(const char* name);
  void destroy();
  void begin();
  void prepare_commit();
  void end(bool commits) noexcept;

  // plan.cc
  void choose_plan(sqlite3_index_info& request);
  const Plan& plan(int number) const { return plans_.at(static_cast<std::size_t>(number)); }
  // change.cc. The arguments are those of xUpdate.
  void change(std::span<sqlite3_value*> arguments, sqlite3_int64& rowid);

 private:
  std::string shadow(const std::string& name) const;
  bool is_temporary() const { return schema_ == "temp"; }
  void declare();
  void create_shadow();
  void enlist_in_transaction();
  void leave_transaction() noexcept;
  bool has_other_names() const { return written_rows_.use_count() > 1; }

  Connection& connection_;
  std::string schema_;
  std::string name_;
  std::string path_;
  std::string source_;  // Its name in Quire.
  std::vector<Column> declared_;
  std::vector<int> given_as_text_;  // For each hidden column, the number of the one that it shows.
  bool is_utf8_;                    // Otherwise SQLite orders text by other bytes.
  std::shared_ptr<Directory> directory_;
  std::shared_ptr<WrittenRows> written_rows_;
  std::shared_ptr<const Definition> definition_;
  std::deque<Plan> plans_;
  bool is_in_transaction_ = false;
  bool has_changed_ = false;  // A row was changed through it in that transaction.
  bool is_uncommitted_;       // It was created in that transaction.
};

}  // namespace quire::sqlite
