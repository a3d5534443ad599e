// What tables and indexes exist, as held in memory.
//
// A Catalog never changes. A schema change builds a new one and attaches it to the transaction, so
// it commits and rolls back with the pages, and each snapshot keeps the one it began with.
#pragma once

#include "base/persistent_map.h"
#include "ix/node_builder.h"
#include "rbf/cache/cached_file.h"

namespace quire::rm {

// The numbers are those of `index-kind` in the `Indexes` table.
enum class IndexKind : std::uint8_t {
  Plain = 0,
  Unique = 1,
  PrimaryKey = 2,
  ForeignKey = 3,  // It is there only as long as a foreign key has no other index to go by.
};

struct IndexDef {
  std::string name;
  std::string file_name;
  rbf::FileId file{};
  std::vector<std::size_t> columns;  // Positions in the table's schema.
  IndexKind kind = IndexKind::Plain;
  ix::Policy policy = ix::Policy::Tuned;

  bool is_unique() const { return kind == IndexKind::Unique || kind == IndexKind::PrimaryKey; }
  // Whether these are its first columns, in any order.
  bool starts_with(std::span<const std::size_t> leading) const {
    return leading.size() <= columns.size() &&
           std::is_permutation(leading.begin(), leading.end(), columns.begin());
  }
};

// Where the system tables describe a table, so that a change need not search them.
struct CatalogRows {
  Rid table;
  std::vector<Rid> columns;
  std::vector<Rid> indexes;
  std::vector<Rid> rules;
};

inline constexpr std::size_t kNoColumn = SIZE_MAX;
// Each change to a table's definition takes time for every index that it has.
inline constexpr std::size_t kMaxIndexes = 1024;

struct TableDef {
  std::int32_t id = 0;
  std::string name;
  std::string file_name;
  rbf::FileId file{};
  rbf::Schema schema;
  Layout layout = Layout::Slotted;
  std::vector<IndexDef> indexes;
  std::vector<ForeignKey> foreign_keys;
  CatalogRows catalog_rows;

  bool is_system() const;
  // An earlier release would take a new type for damage, and break rules that it cannot see.
  bool needs_format_2() const;
  // Throws, with the table's name before the reason.
  [[noreturn]] void refuse(ErrorCode code, std::string_view why) const;
  // Throws for a system table.
  void require_changeable() const;
  // Throws if there is no such column.
  std::size_t column(std::string_view column_name) const;
  // Throws if one is named twice, too.
  std::vector<std::size_t> columns(std::span<const std::string> names) const;
  // The one that has generated ids, or else kNoColumn.
  std::size_t generated_column() const;
  // Throws unless the value can be compared with that column.
  void require_comparable(std::size_t column, Datum value) const;
  const IndexDef* primary_key() const;
  // One on just these columns, in any order; or null.
  const IndexDef* unique_index_on(std::span<const std::size_t> columns) const;
  // The same, but throws if there is none.
  const IndexDef& unique_index_named_by(std::span<const std::string> names) const;
  // An index on just that column, or else one that starts with it, or null.
  const IndexDef* index_on(std::size_t column) const;
  // The index on just that column. Throws if there is none.
  const IndexDef& index_of_column(std::string_view column_name) const;
  std::vector<ix::KeyPart> key_parts(std::span<const std::size_t> columns) const;
  std::vector<std::string> column_names(const IndexDef& index) const;
};

using TableDefPtr = std::shared_ptr<const TableDef>;

class Catalog {
 public:
  struct IndexRef {
    TableDefPtr table;
    const IndexDef* index = nullptr;
  };

  TableDefPtr find(std::string_view table) const;
  TableDefPtr find(std::int32_t id) const;
  IndexRef find_index(std::string_view index) const;
  // These throw if there is none.
  TableDefPtr table(std::string_view name) const;
  IndexRef index(std::string_view name) const;
  // In the order they were created, system tables first.
  std::vector<TableDefPtr> tables() const;
  std::vector<TableDefPtr> user_tables() const;

  // Those with a foreign key that names this parent, whether or not that exists.
  std::vector<TableDefPtr> children_of(std::string_view parent) const;

  // No catalog with other tables, of any database in this process, has the same.
  std::uint64_t version() const { return version_; }
  std::int32_t last_id() const { return by_id_.last()->id; }
  bool uses_file(std::string_view file_name) const { return by_file_.find(file_name) != nullptr; }

  // For building the next catalog, from a copy that shares all it can with this one.
  void add(const TableDefPtr& table) { add(table, 0); }
  void remove(const TableDef& table) { remove(table, 0); }
  void replace(const TableDef& before, const TableDefPtr& after);

 private:
  // These overloads skip the table's first `kept_indexes` indexes.
  void add(const TableDefPtr& table, std::size_t kept_indexes);
  void remove(const TableDef& table, std::size_t kept_indexes);

  // Names are in lower case, and ids have leading zeros.
  PersistentMap<TableDefPtr> by_name_;
  PersistentMap<TableDefPtr> by_id_;
  PersistentMap<std::int32_t> by_index_;  // This map and the next give the table's id.
  PersistentMap<std::int32_t> by_file_;
  PersistentMap<PersistentMap<TableDefPtr>> by_parent_;  // And then by id.
  std::uint64_t version_ = 0;
};

// The table of rules is made when it is first needed. So it has an id that no other ever had, and a
// user's table may have its name.
inline constexpr std::int32_t kRulesId = 0;
inline constexpr std::string_view kRulesName = "quire_rules";
inline constexpr std::int32_t kTablesId = 1;
inline constexpr std::int32_t kColumnsId = 2;
inline constexpr std::int32_t kIndexesId = 3;

inline bool TableDef::is_system() const { return id <= kIndexesId; }

// As SQL has them.
std::string_view name_of(OnDelete action);
std::optional<OnDelete> action_named(std::string_view name);
// "a = 1, b = 'x'", for a message.
std::string describe_key(std::vector<std::string> columns, Datums values);

}  // namespace quire::rm
