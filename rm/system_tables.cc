#include "rm/system_tables.h"

#include <set>

#include "base/fail.h"
#include "rbf/heap/heap_scan.h"

namespace quire::rm {
namespace {

// The course fixes this length. It limits no name.
constexpr std::uint32_t kDeclaredLength = 50;

TableDef system_table(std::int32_t id, const char* name,
                      std::initializer_list<std::string_view> columns) {
  TableDef table;
  table.id = id;
  table.name = table.file_name = name;
  for (const std::string_view column : columns) {
    const bool is_text = column.ends_with("-name");
    table.schema.add({.name = std::string(column),
                      .type = is_text ? Type::Varchar : Type::Int,
                      .length = is_text ? kDeclaredLength : 0,
                      .not_null = true});
  }
  return table;
}

std::array<TableDef, 3> system_tables() {
  return {
      system_table(kTablesId, kTablesFile, {"table-id", "table-name", "file-name"}),
      system_table(kColumnsId, "Columns",
                   {"table-id", "column-name", "column-type", "column-length", "column-position",
                    "column-not-null", "column-field", "table-version", "table-layout"}),
      system_table(kIndexesId, "Indexes",
                   {"table-id", "index-name", "file-name", "index-kind", "index-policy",
                    "column-name", "key-position"})};
}

template <class T>
Datum number(T value) {
  return Datum::of_integer(static_cast<std::int64_t>(value));
}

// One of the three, reached beneath the rule that users cannot change it.
class SystemTable {
 public:
  SystemTable(Session& session, std::string_view name) : table_(session.table(name)) {}

  Rid insert(std::initializer_list<Datum> values) {
    rbf::encode_record(table_->schema(), Datums(values.begin(), values.size()), record_);
    return table_->heap().insert(record_);
  }

  void erase(std::span<const Rid> rows) {
    for (const Rid rid : rows) table_->heap().erase(rid);
  }

  // `visit` returns whether the row makes sense.
  void for_each(const std::function<bool(Datums, Rid)>& visit) {
    std::vector<Datum> row;
    for (rbf::HeapScan scan = table_->scan(); scan.next();) {
      scan.record().get_all(table_->schema(), row);
      if (std::ranges::any_of(row, &Datum::is_null) ||
          (row[0].integer() > kIndexesId && !visit(row, scan.rid()))) {
        table_->heap().file().damaged(scan.rid().page, "a row of the catalog makes no sense");
      }
    }
  }

 private:
  std::shared_ptr<Table> table_;
  Buffer record_;
};

std::vector<Rid> insert_columns(SystemTable& columns, const TableDef& table) {
  std::vector<Rid> rows;
  int position = 0;
  for (const rbf::Column& column : table.schema.columns) {
    const std::size_t length =
        rbf::has_length(column.type) ? column.length : rbf::width_of(column.type);
    rows.push_back(
        columns.insert({number(table.id), Datum::of_text(column.name), number(column.type),
                        number(length), number(++position), number(column.not_null),
                        number(column.field), number(table.schema.version), number(table.layout)}));
  }
  return rows;
}

std::vector<Rid> insert_indexes(SystemTable& indexes, const TableDef& table) {
  std::vector<Rid> rows;
  for (const IndexDef& index : table.indexes) {
    int position = 0;
    for (const std::string& column : table.column_names(index)) {
      rows.push_back(indexes.insert(
          {number(table.id), Datum::of_text(index.name), Datum::of_text(index.file_name),
           number(index.kind), number(index.policy), Datum::of_text(column), number(++position)}));
    }
  }
  return rows;
}

// Builds definitions from rows that come in any order, and trusts none of them.
class Loader {
 public:
  explicit Loader(Session& session) : session_(session) {}

  void load_into(Catalog& catalog) {
    const bool salvage = session_.pager().options().salvage;
    SystemTable(session_, "Tables").for_each([&](Datums row, Rid rid) {
      return add_table(row, rid);
    });
    SystemTable(session_, "Columns").for_each([&](Datums row, Rid rid) {
      return add_column(row, rid) || salvage;
    });
    if (!salvage)
      SystemTable(session_, "Indexes").for_each([&](Datums row, Rid rid) {
        return add_key_column(row, rid);
      });
    for (auto& [id, table] : tables_) {
      if (is_whole(table) && !catalog.find(table.name)) {
        catalog.add(std::make_shared<TableDef>(std::move(table)));
        continue;
      }
      const Error error(ErrorCode::Damaged,
                        fmt::format("{}: the definition of table \"{}\" is incomplete",
                                    session_.pager().disk().path_of("Columns"), table.name));
      if (!salvage) throw Error(error);
      session_.report_damage(error);
    }
  }

 private:
  static constexpr std::size_t kMissing = SIZE_MAX;

  static bool within(Datum value, std::size_t least, std::size_t most) {
    return std::cmp_greater_equal(value.integer(), least) &&
           std::cmp_less_equal(value.integer(), most);
  }

  TableDef* owner_of(Datums row) {
    const auto found = tables_.find(row[0].integer());
    return found == tables_.end() ? nullptr : &found->second;
  }

  // No two definitions may share a file.
  bool claim(std::string_view file_name, std::string& name, rbf::FileId& id) {
    name = file_name;
    if (!rbf::is_file_name(name) || !claimed_.insert(name).second) return false;
    id = session_.transaction().find(name);
    return true;
  }

  bool add_table(Datums row, Rid rid) {
    if (owner_of(row) != nullptr) return false;
    TableDef& table = tables_[row[0].integer()];
    table.id = static_cast<std::int32_t>(row[0].integer());
    table.name = row[1].text();
    table.catalog_rows.table = rid;
    return claim(row[2].text(), table.file_name, table.file);
  }

  bool add_column(Datums row, Rid rid) {
    TableDef* table = owner_of(row);
    if (table == nullptr || row[1].text().empty() || !within(row[2], 0, raw(Type::Blob)) ||
        !within(row[3], 0, INT32_MAX) || !within(row[4], 1, rbf::kMaxColumns) ||
        !within(row[6], 0, rbf::kMaxFields) || !within(row[7], 1, rbf::kMaxFields) ||
        !within(row[8], 0, raw(Layout::Fixed))) {
      return false;
    }
    std::vector<rbf::Column>& columns = table->schema.columns;
    const auto position = static_cast<std::size_t>(row[4].integer());
    columns.resize(std::max(columns.size(), position));
    if (!columns[position - 1].name.empty()) return false;
    const auto type = static_cast<Type>(row[2].integer());
    columns[position - 1] = {
        .name = std::string(row[1].text()),
        .type = type,
        .length = rbf::has_length(type) ? static_cast<std::uint32_t>(row[3].integer()) : 0,
        .not_null = row[5].integer() != 0,
        .field = static_cast<std::uint16_t>(row[6].integer())};
    table->schema.version = static_cast<std::uint16_t>(row[7].integer());
    table->catalog_rows.columns.push_back(rid);
    table->layout = static_cast<Layout>(row[8].integer());
    return true;
  }

  bool add_key_column(Datums row, Rid rid) {
    TableDef* table = owner_of(row);
    const auto column = table != nullptr ? table->schema.find(row[5].text()) : std::nullopt;
    if (table == nullptr || !column || !within(row[3], 0, raw(IndexKind::PrimaryKey)) ||
        !within(row[4], 0, raw(ix::Policy::Textbook)) || !within(row[6], 1, ix::kMaxKeyColumns)) {
      return false;
    }
    auto index = std::ranges::find(table->indexes, row[1].text(), &IndexDef::name);
    if (index == table->indexes.end()) {
      index = table->indexes.emplace(index);
      index->name = row[1].text();
      index->kind = static_cast<IndexKind>(row[3].integer());
      index->policy = static_cast<ix::Policy>(row[4].integer());
      if (!claim(row[2].text(), index->file_name, index->file)) return false;
    }
    const auto position = static_cast<std::size_t>(row[6].integer());
    table->catalog_rows.indexes.push_back(rid);
    index->columns.resize(std::max(index->columns.size(), position), kMissing);
    return std::exchange(index->columns[position - 1], *column) == kMissing;
  }

  static bool is_whole(const TableDef& table) {
    std::size_t next_field = 0;
    for (const rbf::Column& column : table.schema.columns) {
      if (column.name.empty() || column.field < next_field) return false;
      next_field = column.field + 1;
    }
    return next_field > 0 && next_field <= table.schema.version &&
           std::ranges::all_of(table.indexes, [](const IndexDef& index) {
             return std::ranges::count(index.columns, kMissing) == 0;
           });
  }

  Session& session_;

  std::map<std::int64_t, TableDef> tables_;
  std::set<std::string> claimed_{"Tables", "Columns", "Indexes", rbf::Log::kName};
};

}  // namespace

bool has_system_tables(rbf::Pager& pager) {
  return std::ranges::any_of(kSystemFiles,
                             [&](const char* name) { return pager.files().should_exist(name); });
}

void create_system_tables(Session& session) {
  auto catalog = std::make_shared<Catalog>();
  for (TableDef& table : system_tables()) {
    table.file = rbf::HeapFile::format(
        session.transaction().create(table.file_name, rbf::HeapFile::kFormat));
    catalog->add(std::make_shared<TableDef>(std::move(table)));
  }
  session.set_catalog(catalog);
  for (const TableDefPtr& table : catalog->tables()) record_change(session, nullptr, *table);
}

void load_catalog(Session& session) {
  Catalog catalog;
  for (TableDef& table : system_tables()) {
    table.file = session.transaction().find(table.file_name);
    catalog.add(std::make_shared<TableDef>(std::move(table)));
  }
  session.set_catalog(std::make_shared<Catalog>(catalog));
  Loader(session).load_into(catalog);
  session.set_catalog(std::make_shared<Catalog>(std::move(catalog)));
}

void drop_system_tables(Session& session) {
  for (const char* name : kSystemFiles)
    session.transaction().drop(session.transaction().find(name));
  session.set_catalog(nullptr);
}

TableDefPtr record_change(Session& session, const TableDefPtr& before,
                          std::optional<TableDef> after) {
  SystemTable tables(session, "Tables");
  SystemTable columns(session, "Columns");
  SystemTable indexes(session, "Indexes");
  auto catalog = std::make_shared<Catalog>(session.catalog());
  if (before) {
    if (!after) tables.erase({&before->catalog_rows.table, 1});
    columns.erase(before->catalog_rows.columns);
    indexes.erase(before->catalog_rows.indexes);
    catalog->remove(*before);
  }
  TableDefPtr recorded;
  if (after) {
    after->catalog_rows = {
        .table = before ? before->catalog_rows.table
                        : tables.insert({number(after->id), Datum::of_text(after->name),
                                         Datum::of_text(after->file_name)}),
        .columns = insert_columns(columns, *after),
        .indexes = insert_indexes(indexes, *after)};
    recorded = std::make_shared<TableDef>(std::move(*after));
    catalog->add(recorded);
  }
  session.set_catalog(std::move(catalog));
  return recorded;
}

}  // namespace quire::rm
