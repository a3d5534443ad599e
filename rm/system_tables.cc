#include "rm/system_tables.h"

#include "rm/rules/rule_rows.h"

namespace quire::rm {
namespace {

// The course fixes this length. It limits no name.
constexpr std::uint32_t kDeclaredLength = 50;

TableDef defined_as(std::int32_t id, std::string_view name,
                    std::initializer_list<std::string_view> columns) {
  TableDef table;
  table.id = id;
  table.name = table.file_name = name;
  for (const std::string_view column : columns) {
    const bool is_text = id == kRulesId ? !column.ends_with("-id") && !column.ends_with("-position")
                                        : column.ends_with("-name");
    table.schema.add({.name = std::string(column),
                      .type = is_text ? Type::Varchar : Type::Int,
                      .length = is_text ? kDeclaredLength : 0,
                      .not_null = id != kRulesId});
  }
  return table;
}

template <class T>
Datum number(T value) {
  return Datum::of_integer(static_cast<std::int64_t>(value));
}

// A SystemTable writes to the table's heap file directly, since Table refuses to change one.
class SystemTable {
 public:
  SystemTable(Session& session, std::int32_t id)
      : table_(session.table(session.catalog().find(id))) {}

  rbf::FileAccess& file() const { return table_->heap().file(); }

  Rid insert(std::initializer_list<Datum> values) {
    return insert(Datums(values.begin(), values.size()));
  }
  Rid insert(Datums values) {
    rbf::encode_record(table_->schema(), values, record_);
    return table_->heap().insert(record_);
  }

  void erase(std::span<const Rid> rows) {
    for (const Rid rid : rows) table_->heap().erase(rid);
  }

 private:
  std::shared_ptr<Table> table_;
  Buffer record_;
};

std::vector<Rid> insert_columns(SystemTable& columns, const TableDef& table) {
  std::vector<Rid> rows;
  int position = 0;
  for (const rbf::Column& column : table.schema.columns) {
    std::size_t length = rbf::has_length(column.type) ? column.length : rbf::width_of(column.type);
    if (column.type == Type::Decimal) length = (kLengthPerDigit * column.length) + column.scale;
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
    const std::int64_t policy = (kPolicyPerKey * index.order.max_keys) + raw(index.policy) +
                                (index.order.splits_left ? 1 : 0);
    int position = 0;
    for (const std::size_t keyed : index.columns) {
      const std::string column = keyed == kNoColumn ? "" : table.schema.columns[keyed].name;
      rows.push_back(indexes.insert({number(table.id), Datum::of_text(index.name),
                                     Datum::of_text(index.file_name), number(index.kind),
                                     number(policy), Datum::of_text(column), number(++position)}));
    }
  }
  return rows;
}

void create_rules_table(Session& session) {
  TableDef table = system_table(kRulesId);
  table.file_name = free_file_name(session, kRulesId, "tbl", 0);
  const rbf::PagedFile& sibling = SystemTable(session, kTablesId).file().file();
  table.file = rbf::HeapFile::format(
      session.transaction().create(table.file_name, rbf::HeapFile::kFormat, &sibling));
  record_change(session, nullptr, std::move(table));
}

template <class Definition>
std::vector<Rid> insert_rules(Session& session, const Definition& table_or_view) {
  std::vector<Rid> rows;
  for_each_rule_row(table_or_view, [&](Datums row) {
    if (!session.catalog().find(kRulesId)) create_rules_table(session);
    rows.push_back(SystemTable(session, kRulesId).insert(row));
  });
  return rows;
}

}  // namespace

TableDef system_table(std::int32_t id) {
  switch (id) {
    case kTablesId: return defined_as(id, kTablesFile, {"table-id", "table-name", "file-name"});
    case kColumnsId:
      return defined_as(
          id, "Columns",
          {"table-id", "column-name", "column-type", "column-length", "column-position",
           "column-not-null", "column-field", "table-version", "table-layout"});
    case kIndexesId:
      return defined_as(id, "Indexes",
                        {"table-id", "index-name", "file-name", "index-kind", "index-policy",
                         "column-name", "key-position"});
    default:
      return defined_as(id, kRulesName,
                        {"table-id", "column-name", "rule-kind", "rule-value", "key-name",
                         "key-position", "parent-name", "parent-column"});
  }
}

// A name that any file in the directory has is skipped, since that file may not be Quire's.
std::string free_file_name(Session& session, std::int32_t table, std::string_view extension,
                           int first) {
  for (int n = first;; ++n) {
    std::string name = n == 0 ? fmt::format("{}.{}", table, extension)
                              : fmt::format("{}-{}.{}", table, n, extension);
    if (!session.catalog().uses_file(name) && session.transaction().is_name_free(name)) return name;
  }
}

bool has_system_tables(rbf::Pager& pager) {
  return std::ranges::any_of(kSystemFiles,
                             [&](const char* name) { return pager.files().should_exist(name); });
}

void create_system_tables(Session& session) {
  auto catalog = std::make_shared<Catalog>();
  for (const std::int32_t id : {kTablesId, kColumnsId, kIndexesId}) {
    TableDef table = system_table(id);
    table.file = rbf::HeapFile::format(
        session.transaction().create(table.file_name, rbf::HeapFile::kFormat));
    catalog->add(std::make_shared<TableDef>(std::move(table)));
  }
  session.set_catalog(catalog);
  for (const TableDefPtr& table : catalog->tables()) record_change(session, nullptr, *table);
}

void drop_system_tables(Session& session) {
  if (const TableDefPtr rules = session.has_catalog() ? session.catalog().find(kRulesId) : nullptr)
    session.transaction().drop(rules->file);
  for (const char* name : kSystemFiles)
    session.transaction().drop(session.transaction().find(name));
  session.set_catalog(nullptr);
}

TableDefPtr record_change(Session& session, const TableDefPtr& before,
                          std::optional<TableDef> after) {
  SystemTable tables(session, kTablesId);
  SystemTable columns(session, kColumnsId);
  SystemTable indexes(session, kIndexesId);
  const bool keeps_name = before && after && before->name == after->name;
  if (before) {
    const CatalogRows& old = before->catalog_rows;
    if (!keeps_name) tables.erase({&old.table, 1});
    columns.erase(old.columns);
    indexes.erase(old.indexes);
    if (!old.rules.empty()) SystemTable(session, kRulesId).erase(old.rules);
  }
  TableDefPtr recorded;
  if (after) {
    after->catalog_rows = {
        .table = keeps_name ? before->catalog_rows.table
                            : tables.insert({number(after->id), Datum::of_text(after->name),
                                             Datum::of_text(after->file_name)}),
        .columns = insert_columns(columns, *after),
        .indexes = insert_indexes(indexes, *after),
        .rules = insert_rules(session, *after)};
    if (after->needs_format_2()) tables.file().require_format(rbf::kFormat2);
    if (after->needs_format_3()) tables.file().require_format(rbf::kFormat3);
    recorded = std::make_shared<TableDef>(std::move(*after));
  }
  auto catalog = std::make_shared<Catalog>(session.catalog());
  if (before && recorded) {
    catalog->replace(*before, recorded);
  } else if (before) {
    catalog->remove(*before);
  } else {
    catalog->add(recorded);
  }
  session.set_catalog(std::move(catalog));
  return recorded;
}

void record_view_change(Session& session, const ViewDefPtr& before, std::optional<ViewDef> after) {
  if (before) SystemTable(session, kRulesId).erase(before->catalog_rows);
  if (after) {
    after->catalog_rows = insert_rules(session, *after);
    SystemTable(session, kTablesId).file().require_format(rbf::kFormat3);
  }
  auto catalog = std::make_shared<Catalog>(session.catalog());
  if (before) catalog->remove(*before);
  if (after) catalog->add(std::make_shared<const ViewDef>(std::move(*after)));
  session.set_catalog(std::move(catalog));
}

}  // namespace quire::rm
