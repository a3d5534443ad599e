// The system catalog in memory: the definitions of all tables, with their columns, indexes and
// foreign keys, and of all views. system_tables.h has the same information on disk.
//
// A Catalog that is in use never changes. A schema change builds a new one, and makes that the
// transaction's commit payload. So the catalog commits and rolls back with the pages, and each
// snapshot keeps the one that it began with.
#pragma once

#include <map>
#include <set>

#include "base/persistent_map.h"
#include "ix/node_builder.h"
#include "rbf/cache/cached_file.h"

namespace quire::rm {

// These are the ids of the system tables. The table of rules (rule_rows.h) is made only when first
// needed, and older releases did not have it. By then a user's table may have the next id, or even
// its name. So its id is 0, which no other table can have, and a user's table of that name hides
// it.
inline constexpr std::int32_t kRulesId = 0;
inline constexpr std::string_view kRulesName = "quire_rules";
inline constexpr std::int32_t kTablesId = 1;
inline constexpr std::int32_t kColumnsId = 2;
inline constexpr std::int32_t kIndexesId = 3;

// The numbers are those of `index-kind` in the `Indexes` table.
enum class IndexKind : std::uint8_t {
  Plain = 0,
  Unique = 1,
  PrimaryKey = 2,
  ForeignKey = 3,  // Made for a foreign key, and kept only while no other index serves that key.
};

inline constexpr std::size_t kNoColumn = SIZE_MAX;

// KeyOptions say how one column of an index's key is made and ordered.
struct KeyOptions {
  // If this is not empty, the key has the value of this SQL expression, which is of that kind.
  std::string expression = {};
  Kind kind = Kind::Null;
  rbf::Collation collation = rbf::Collation::Binary;
  bool descending = false;

  bool operator==(const KeyOptions&) const = default;
};

// An IndexDef is the definition of one index.
struct IndexDef {
  std::string name;
  std::string file_name;
  rbf::FileId file{};
  // Each column of the key has its position in the table's schema, or kNoColumn if it is an
  // expression, and its options.
  std::vector<std::size_t> columns;
  std::vector<KeyOptions> options;
  std::string predicate;  // A partial index has only the rows for which this SQL is true.
  IndexKind kind = IndexKind::Plain;
  ix::Policy policy = ix::Policy::Tuned;
  ix::Order order;

  bool is_unique() const { return kind == IndexKind::Unique || kind == IndexKind::PrimaryKey; }
  bool is_partial() const { return !predicate.empty(); }
  bool has_expressions() const {
    return is_partial() || std::ranges::count(columns, kNoColumn) > 0;
  }
  bool ignores_case(std::size_t key_column) const {
    return options[key_column].collation == rbf::Collation::NoCase;
  }
  // An index can be read in either direction, so its first column is always stored ascending. This
  // returns true if that column of the key is stored the other way.
  bool is_reversed(std::size_t key_column) const {
    return options[key_column].descending != options[0].descending;
  }
  // Returns true if it has every row, in the order of its columns' stored values.
  bool is_plain() const;
};

// A CheckDef is a check constraint: an SQL expression that must not be false for any row.
struct CheckDef {
  std::string name;
  std::string text;
};

// A referential action says what becomes of the children when their parent is deleted or changed.
using Action = OnDelete;

// A ForeignKeyDef is the public ForeignKey, with the options that only SQL has.
struct ForeignKeyDef {
  std::vector<std::string> columns;
  std::string parent;
  std::vector<std::string> parent_columns = {};  // An empty list means its primary key.
  Action on_delete = Action::NoAction;
  Action on_update = Action::NoAction;
  bool is_deferred = false;  // The key need hold only when the transaction commits.
  std::string name = {};
};

// These are the RIDs of the rows that describe one table in the system tables. A schema change uses
// them to replace those rows without a scan.
struct CatalogRows {
  Rid table;
  std::vector<Rid> columns;
  std::vector<Rid> indexes;
  std::vector<Rid> rules;
};

// A table's indexes are limited, since each change to its definition takes time for every one.
inline constexpr std::size_t kMaxIndexes = 1024;
inline constexpr std::size_t kMaxChecks = 4096;

// A TableDef is the definition of one table. A column is identified by its position in the schema.
struct TableDef {
  std::int32_t id = 0;
  std::string name;
  std::string file_name;
  rbf::FileId file{};
  rbf::Schema schema;
  Layout layout = Layout::Slotted;
  std::vector<IndexDef> indexes;
  std::vector<ForeignKeyDef> foreign_keys;
  std::vector<CheckDef> checks;
  CatalogRows catalog_rows;

  bool is_system() const { return id <= kIndexesId; }
  // Returns true if the table has a type that a release of format 1 would take for damage, or a
  // default or foreign key that such a release would not see, and so break.
  bool needs_format_2() const;
  // Returns true if it has a rule or an index that a release of format 2 would not keep to.
  bool needs_format_3() const;
  // Returns true if a check, a default or an index is written in SQL (rules/row_expression.h).
  bool has_expressions() const;
  // Throws an error whose message has the table's name before the reason.
  [[noreturn]] void refuse(ErrorCode code, std::string_view why) const;
  [[noreturn]] void refuse(const Error& cause) const;
  // Throws if this is a system table.
  void require_changeable() const;

  // Returns the position of a column. Throws if there is no such column.
  std::size_t column(std::string_view column_name) const;
  // Returns the positions of several columns. Throws if one is missing, or is named twice.
  std::vector<std::size_t> columns(std::span<const std::string> names) const;
  // Returns the column that has generated ids, or kNoColumn.
  std::size_t generated_column() const;
  // Throws unless the value can be compared with that column.
  void require_comparable(std::size_t column, Datum value) const;

  // Returns null if the table has no primary key.
  const IndexDef* primary_key() const;
  // Returns a unique index of all rows on exactly these columns, in any order, or null. One that
  // has the columns' own collations is preferred.
  const IndexDef* unique_index_on(std::span<const std::size_t> columns) const;
  // Returns a unique index on exactly the named columns, in any order. Throws if there is none.
  const IndexDef& unique_index_named_by(std::span<const std::string> names) const;
  // Returns an index of all rows that starts with that column, or null. One of the column's
  // own collation is preferred, then a plain one, and then one of few columns.
  const IndexDef* index_on(std::size_t column) const;
  // Returns the plain index on only that column. Throws if there is none.
  const IndexDef& index_of_column(std::string_view column_name) const;
  // Returns how the index's keys are encoded.
  std::vector<ix::KeyPart> key_parts(const IndexDef& index) const;
  // Returns the names of the index's columns, and the texts of its expressions.
  std::vector<std::string> column_names(const IndexDef& index) const;
  // Returns "a = 1, b = 'x'", for a message.
  std::string describe_key(std::span<const std::size_t> columns, Datums values) const;
  // Returns "the row with id = 7, b = 'x'". That has the primary key, or else the first column, and
  // then those columns.
  std::string describe_row(Datums row, std::span<const std::size_t> columns) const;
};

using TableDefPtr = std::shared_ptr<const TableDef>;

// A ViewDef is the definition of a view. This layer does not read its SQL. It knows which names the
// view depends on, so that it can refuse a change that would break the view.
struct ViewDef {
  std::int32_t id = 0;  // A view reads only views whose ids are lower.
  std::string name;
  std::vector<std::string> columns;
  std::string text;  // This is its select.
  // For each table or view that it reads, this has the column names that it looks for there, in
  // lower case. Such a name must not vanish from the table, nor appear in it and so become
  // ambiguous. A table of "with" that a real table would hide is listed too.
  std::map<std::string, std::set<std::string>> reads;
  std::vector<Rid> catalog_rows = {};
};

using ViewDefPtr = std::shared_ptr<const ViewDef>;

class Catalog {
 public:
  struct IndexRef {
    TableDefPtr table;
    const IndexDef* index = nullptr;
  };

  // The find functions return a null table if there is no match. Names match in any case.
  TableDefPtr find(std::string_view table) const;
  TableDefPtr find(std::int32_t id) const;
  IndexRef find_index(std::string_view index) const;
  // table() and index() throw instead, and suggest a similar name.
  TableDefPtr table(std::string_view name) const;
  IndexRef index(std::string_view name) const;
  // The tables are listed in the order they were created, system tables first.
  std::vector<TableDefPtr> tables() const;
  std::vector<TableDefPtr> user_tables() const;

  // Returns the tables that have a foreign key to this parent, whether or not the parent exists.
  std::vector<TableDefPtr> children_of(std::string_view parent) const;

  // Tables and views share their names. These lists are in the order of the views' ids.
  bool has_name(std::string_view name) const { return find(name) || find_view(name); }
  ViewDefPtr find_view(std::string_view name) const;
  ViewDefPtr view(std::string_view name) const;
  std::vector<ViewDefPtr> views() const;
  std::vector<ViewDefPtr> views_reading(std::string_view table_or_view) const;
  std::int32_t last_view_id() const { return last_view_id_; }

  // Within a process, two catalogs with the same version have the same tables.
  std::uint64_t version() const { return version_; }
  std::int32_t last_id() const { return by_id_.last()->id; }
  bool uses_file(std::string_view file_name) const { return by_file_.find(file_name) != nullptr; }

  // A schema change calls these on a copy of the catalog, which shares all it can with the
  // original. replace() passes `kept_indexes` to the other two: that many of the table's first
  // indexes are unchanged, so their entries in the maps below are left alone.
  void add(const TableDefPtr& table, std::size_t kept_indexes = 0);
  void remove(const TableDef& table, std::size_t kept_indexes = 0);
  void replace(const TableDef& before, const TableDefPtr& after);
  void add(const ViewDefPtr& view);
  void remove(const ViewDef& view);

 private:
  // The maps' keys are names in lower case, or ids with leading zeros.
  PersistentMap<TableDefPtr> by_name_;
  PersistentMap<TableDefPtr> by_id_;
  PersistentMap<std::int32_t> by_index_;  // This map and the next give the table's id.
  PersistentMap<std::int32_t> by_file_;
  PersistentMap<PersistentMap<TableDefPtr>> by_parent_;  // Each parent's children, by id.
  PersistentMap<ViewDefPtr> views_;
  PersistentMap<PersistentMap<ViewDefPtr>> readers_;  // Each table's or view's readers, by id.
  std::int32_t last_view_id_ = 0;
  std::uint64_t version_ = 0;
};

// These convert between a referential action and its name in SQL, such as "set null".
std::string_view name_of(Action action);
std::optional<Action> action_named(std::string_view name);

}  // namespace quire::rm
