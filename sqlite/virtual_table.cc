#include "sqlite/virtual_table.h"

#include <algorithm>

#include "sqlite/types/decimals.h"
#include "sqlite/types/texts.h"

namespace quire::sqlite {
namespace {

constexpr int kSlotBits = 16;

std::string unquoted(std::string_view text) {
  if (text.size() < 2 || text.find_first_of("'\"`[") != 0) return std::string(text);
  std::string inside;
  for (std::size_t i = 1; i + 1 < text.size(); i += text[i] == text.back() ? 2 : 1)
    inside += text[i];
  return inside;
}

}  // namespace

std::size_t position_of(const std::vector<Column>& columns, const std::string& name) {
  const auto has_name = [&](const Column& column) {
    return sqlite3_stricmp(column.name.c_str(), name.c_str()) == 0;
  };
  return static_cast<std::size_t>(std::ranges::find_if(columns, has_name) - columns.begin());
}

std::int64_t Definition::rowid_of(const Row& row) const {
  if (id) return row.get<std::int64_t>(id->positions[0]);
  return (static_cast<std::int64_t>(row.rid().page) << kSlotBits) +
         static_cast<std::int64_t>(row.rid().slot);
}

std::optional<Row> Definition::find(const TableView& rows, std::int64_t rowid) const {
  if (id) return rows.index(id->name).find(rowid);
  return rows.get({.page = static_cast<PageId>(rowid >> kSlotBits),
                   .slot = static_cast<SlotId>(rowid % (1 << kSlotBits))});
}

// A table in a file may be a stranger's. Its columns are kept in a table beside it, so that SQLite
// can learn them, and then refuse a view or a trigger, with no directory opened.
VirtualTable::VirtualTable(Connection& connection, std::span<const char* const> arguments,
                           bool is_new)
    : sqlite3_vtab(),
      connection_(connection),
      schema_(arguments[1]),
      name_(arguments[2]),
      is_utf8_(ask(connection.db(), "select hex('a') = '61'") != 0),
      is_uncommitted_(is_new) {
  if (arguments.size() != 5)
    throw Failure(SQLITE_ERROR, "quire takes two arguments: a directory, and a table in it");
  path_ = unquoted(arguments[3]);
  source_ = unquoted(arguments[4]);
  if (is_new || is_temporary()) {
    declared_ = columns_of(directory().view()->table(source_));
  } else {
    run(connection.db(),
        "select name, type, length, scale from " + shadow(name_) + " order by rowid",
        [&](sqlite3_stmt* row) {
          const auto number = [&](int column) {
            return static_cast<std::uint32_t>(sqlite3_column_int(row, column));
          };
          declared_.push_back({format("%s", sqlite3_column_text(row, 0)),
                               {static_cast<Type>(number(1)), number(2), number(3)}});
        });
  }
  declare();
  if (is_new && !is_temporary()) create_shadow();
  if (is_new) enlist_in_transaction();  // SQLite adds a new table without a call to begin().
}

// SQLite does not collect the message of every call that fails.
VirtualTable::~VirtualTable() {
  leave_transaction();
  sqlite3_free(zErrMsg);
}

void VirtualTable::create_shadow() {
  run(db(), "create table " + shadow(name_) + " (name, type, length, scale)");
  for (const Column& column : declared_) {
    run(db(),
        "insert into " + shadow(name_) +
            format(" values (%Q, %d, %u, %u)", column.name.c_str(),
                   static_cast<int>(column.type.type), column.type.length, column.type.scale));
  }
}

std::string VirtualTable::shadow(const std::string& name) const {
  return format(R"("%w"."%w_quire")", schema_.c_str(), name.c_str());
}

void VirtualTable::declare() {
  std::string list;
  for (const Column& column : declared_)
    list += format(R"(%s"%w" %s)", list.empty() ? "" : ", ", column.name.c_str(),
                   declared_type(column.type).c_str());
  sqlite3* db = connection_.db();
  int room = sqlite3_limit(db, SQLITE_LIMIT_COLUMN, -1) - static_cast<int>(declared_.size());
  for (std::size_t i = 0; i < declared_.size(); ++i) {
    if (!is_wide_decimal(declared_[i].type)) continue;
    const std::string name = exact_column_name(declared_[i]);
    if (position_of(declared_, name) < declared_.size() || --room < 0) continue;
    list += format(R"(, "%w" text hidden)", name.c_str());
    given_as_text_.push_back(static_cast<int>(i));
  }
  if (sqlite3_declare_vtab(db, ("create table x (" + list + ')').c_str()) != SQLITE_OK)
    throw Failure(SQLITE_ERROR, sqlite3_errmsg(db));
  sqlite3_vtab_config(db, SQLITE_VTAB_CONSTRAINT_SUPPORT, 1);
  sqlite3_vtab_config(db, SQLITE_VTAB_DIRECTONLY);
}

void VirtualTable::rename(const char* name) {
  if (!is_temporary())
    run(db(), "alter table " + shadow(name_) + format(R"( rename to "%w_quire")", name));
  name_ = name;
}

// SQLite would never tell it how the transaction ends.
void VirtualTable::destroy() {
  if (is_in_transaction_ && (directory().is_writing() || connection_.needs_every_enlisted_table()))
    throw Failure(SQLITE_LOCKED, "");
  if (!is_temporary()) run(db(), "drop table if exists " + shadow(name_));
}

// A view may read a full-text table. That reads its content by a statement of its own, which SQLite
// takes for the user's.
Directory& VirtualTable::directory() {
  if (directory_) return *directory_;
  const std::string full_text = format(
      R"(select count(*) from "%w".sqlite_master where lower(sql) glob '*virtual*fts[345]*=*')",
      schema_.c_str());
  if (!is_temporary() && !is_uncommitted_ && !connection_.is_open(path_) &&
      ask(db(), full_text) > 0)
    throw Failure(SQLITE_AUTH, format("a full-text table could read \"%s\" for a view, so it does "
                                      "not open its directory; call quire_attach(%Q, PREFIX) first",
                                      name_.c_str(), path_.c_str()));
  std::shared_ptr<Directory> opened = connection_.open(path_);
  written_rows_ = opened->written_rows(source_);
  directory_ = std::move(opened);
  return *directory_;
}

const std::shared_ptr<const Definition>& VirtualTable::definition(const Snapshot& snapshot) {
  if (definition_ && definition_->version == snapshot.schema_version()) return definition_;
  const TableView table = snapshot.table(source_);
  Definition now{.version = snapshot.schema_version(),
                 .columns = columns_of(table),
                 .rules = detail::column_rules(table)};
  for (const Column& column : declared_) {
    const std::size_t position = now.positions.emplace_back(position_of(now.columns, column.name));
    if (position == now.columns.size() ||
        declared_type(now.columns[position].type) != declared_type(column.type))
      throw Failure(
          SQLITE_ERROR,
          format(R"(table "%s" has lost its column "%s" since it was attached; attach it again)",
                 source_.c_str(), column.name.c_str()));
  }
  now.first_hidden = static_cast<int>(declared_.size());
  for (const int number : given_as_text_) now.positions.push_back(now.position(number));
  for (const IndexDefinition& index : table.indexes()) {
    Definition::Key key{
        .name = index.name, .constraint = index.constraint, .positions = {}, .numbers = {}};
    const std::size_t searchable = detail::searchable_columns(table, index.name);
    key.is_unique = key.constraint != NoConstraint && searchable == index.columns.size();
    for (const std::string& name : std::span(index.columns).first(searchable)) {
      key.positions.push_back(position_of(now.columns, name));
      const std::size_t number = position_of(declared_, name);
      key.numbers.push_back(number < declared_.size() ? static_cast<int>(number) : kNoColumn);
    }
    if (key.constraint == PrimaryKey && key.is_unique && key.positions.size() == 1 &&
        is_integer(now.columns[key.positions[0]].type.type))
      now.id = key;
    now.indexes.push_back(std::move(key));
  }
  return definition_ = std::make_shared<const Definition>(std::move(now));
}

// Transactions

std::shared_ptr<const Snapshot> VirtualTable::view() {
  std::shared_ptr<const Snapshot> snapshot = directory().view();
  if (!directory().is_writing())
    connection_.keep(snapshot, is_temporary() ? name_ : Connection::kStandIn);
  return snapshot;
}

void VirtualTable::enlist_in_transaction() {
  if (!std::exchange(is_in_transaction_, true)) connection_.note_table_enlisted();
}

void VirtualTable::leave_transaction() noexcept {
  if (std::exchange(is_in_transaction_, false)) connection_.note_table_left();
}

void VirtualTable::begin() {
  if (!connection_.is_only_enlisting()) directory().transaction();
  enlist_in_transaction();
}

// A table that was created in the transaction is not told of a rollback to before its creation.
void VirtualTable::prepare_commit() {
  if (is_uncommitted_ && has_changed_ &&
      ask(db(), format(R"(select count(*) from "%w".sqlite_master where name = %Q)",
                       schema_.c_str(), name_.c_str())) == 0)
    throw Failure(SQLITE_ABORT,
                  "the creation of table \"" + name_ +
                      "\" was rolled back, and its changes cannot be; nothing was committed");
  directory().prepare_commit();
}

void VirtualTable::end(bool commits) noexcept {
  if (directory_) directory_->end(commits);
  leave_transaction();
  is_uncommitted_ = has_changed_ = false;
}

}  // namespace quire::sqlite
