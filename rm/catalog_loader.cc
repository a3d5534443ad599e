// Reads the rows of the system tables, and builds a Catalog from them.
#include <set>

#include "base/fail.h"
#include "rm/rules/rule_rows.h"
#include "rm/system_tables.h"

namespace quire::rm {
namespace {

// A Loader builds table definitions from rows that may come in any order, and may be damaged.
class Loader {
 public:
  // The catalog must have Tables, Columns and Indexes already.
  Loader(Session& session, Catalog& catalog) : session_(session), catalog_(catalog) {}

  void load() {
    const bool salvage = session_.pager().options().salvage;
    read(kTablesId, &Loader::add_table);
    read(kColumnsId, &Loader::add_column, salvage);
    if (!salvage) read(kIndexesId, &Loader::add_key_column);
    if (catalog_.find(kRulesId))
      session_.unless_damaged([&] { read(kRulesId, &Loader::add_rule, salvage); });
    for (auto& entry : tables_) {
      TableDef& table = entry.second;
      if (salvage) table.foreign_keys.clear();  // Foreign keys need indexes, which are not read.
      session_.unless_damaged([&] { add_to_catalog(std::move(table)); });
    }
    for (auto& entry : views_)
      session_.unless_damaged([&] { add_to_catalog(std::move(entry.second)); });
  }

 private:
  static constexpr std::size_t kId = 0;  // Each system table starts with table-id.
  static constexpr std::size_t kUnread =
      kNoColumn - 1;  // No row has named this column of a key yet.

  static bool within(Datum value, std::size_t least, std::size_t most) {
    return std::cmp_greater_equal(value.integer(), least) &&
           std::cmp_less_equal(value.integer(), most);
  }

  // Passes each row of a system table to `add`, which returns false if the row makes no sense. That
  // is damage, unless `is_lenient`. The rows that describe the system tables themselves are
  // skipped.
  void read(std::int32_t id, bool (Loader::*add)(Datums, Rid), bool is_lenient = false) {
    const std::shared_ptr<Table> table = session_.table(catalog_.find(id));
    std::vector<Datum> row;
    for (rbf::HeapScan scan = table->scan(); scan.next();) {
      scan.record().get_all(table->schema(), row);
      const bool has_gap =
          id == kRulesId ? row[kId].is_null() : std::ranges::any_of(row, &Datum::is_null);
      const bool is_wanted =
          row[kId].integer() > kIndexesId ||
          ((id == kTablesId || id == kRulesId) && row[kId].integer() == kRulesId);
      if (has_gap || (is_wanted && !(this->*add)(row, scan.rid()) && !is_lenient))
        table->heap().file().damaged(scan.rid().page, "a row of the catalog makes no sense");
    }
  }

  void add_to_catalog(TableDef table) {
    const TableDefPtr namesake = catalog_.find(table.name);
    if (!is_complete(table) || (namesake && namesake->id != kRulesId))
      fail(ErrorCode::Damaged, "{}: the definition of table \"{}\" is incomplete",
           session_.pager().disk().path_of("Columns"), table.name);
    catalog_.add(std::make_shared<TableDef>(std::move(table)));
  }

  void add_to_catalog(ViewDef view) {
    if (view.id == 0 || view.columns.empty() || std::ranges::count(view.columns, "") > 0 ||
        !view_ids_.insert(view.id).second)
      fail(ErrorCode::Damaged, "{}: the definition of view \"{}\" is incomplete",
           session_.pager().disk().path_of(catalog_.find(kRulesId)->file_name), view.name);
    catalog_.add(std::make_shared<const ViewDef>(std::move(view)));
  }

  TableDef* owner_of(Datums row) {
    const auto found = tables_.find(row[kId].integer());
    return found == tables_.end() ? nullptr : &found->second;
  }

  // Gives a definition its file. Returns false if the name is invalid, or already taken.
  bool claim(std::string_view file_name, std::string& name, rbf::FileId& id) {
    name = file_name;
    if (!rbf::is_file_name(name) || !claimed_.insert(name).second) return false;
    id = session_.transaction().find(name);
    return true;
  }

  bool add_rules_table(std::string_view file_name) {
    TableDef table = system_table(kRulesId);
    if (catalog_.find(kRulesId) || !claim(file_name, table.file_name, table.file)) return false;
    catalog_.add(std::make_shared<TableDef>(std::move(table)));
    return true;
  }

  bool add_table(Datums row, Rid rid) {
    enum : std::uint8_t { kName = 1, kFile };
    if (row[kId].integer() == kRulesId) return add_rules_table(row[kFile].text());
    if (owner_of(row) != nullptr) return false;
    TableDef& table = tables_[row[kId].integer()];
    table.id = static_cast<std::int32_t>(row[kId].integer());
    table.name = row[kName].text();
    table.catalog_rows.table = rid;
    return claim(row[kFile].text(), table.file_name, table.file);
  }

  bool add_column(Datums row, Rid rid) {
    enum : std::uint8_t {
      kName = 1,
      kType,
      kLength,
      kPosition,
      kNotNull,
      kField,
      kVersion,
      kLayout
    };
    TableDef* table = owner_of(row);
    if (table == nullptr || row[kName].text().empty() ||
        !within(row[kType], 0, raw(rbf::kLastType)) || !within(row[kLength], 0, INT32_MAX) ||
        !within(row[kPosition], 1, rbf::kMaxColumns) || !within(row[kField], 0, rbf::kMaxFields) ||
        !within(row[kVersion], 1, rbf::kMaxFields) ||
        !within(row[kLayout], 0, raw(Layout::Fixed))) {
      return false;
    }
    std::vector<rbf::Column>& columns = table->schema.columns;
    const auto position = static_cast<std::size_t>(row[kPosition].integer());
    columns.resize(std::max(columns.size(), position));
    if (!columns[position - 1].name.empty()) return false;
    const auto type = static_cast<Type>(row[kType].integer());
    auto length = static_cast<std::uint32_t>(row[kLength].integer());
    const std::uint32_t scale = type == Type::Decimal ? length % kLengthPerDigit : 0;
    if (type == Type::Decimal) {
      length /= kLengthPerDigit;
      if (!rbf::is_decimal_size(length, scale)) return false;
    }
    columns[position - 1] = {.name = std::string(row[kName].text()),
                             .type = type,
                             .length = rbf::has_length(type) || type == Type::Decimal ? length : 0,
                             .scale = static_cast<std::uint8_t>(scale),
                             .not_null = row[kNotNull].integer() != 0,
                             .field = static_cast<std::uint16_t>(row[kField].integer())};
    table->schema.version = static_cast<std::uint16_t>(row[kVersion].integer());
    table->catalog_rows.columns.push_back(rid);
    table->layout = static_cast<Layout>(row[kLayout].integer());
    return true;
  }

  static bool set_policy(std::int64_t stored, IndexDef& index) {
    const std::int64_t keys = stored / kPolicyPerKey;
    const std::int64_t rest = stored % kPolicyPerKey;
    index.policy = rest == 0 ? ix::Policy::Tuned : ix::Policy::Textbook;
    index.order = {.max_keys = static_cast<std::uint16_t>(keys), .splits_left = rest == 2};
    if (keys == 0) return rest == 0 || rest == 1;
    return within(Datum::of_integer(keys), ix::Order::kLeastKeys, UINT16_MAX) &&
           (rest == 1 || rest == 2);
  }

  bool add_key_column(Datums row, Rid rid) {
    enum : std::uint8_t { kName = 1, kFile, kKind, kPolicy, kColumn, kPosition };
    TableDef* table = owner_of(row);
    if (table == nullptr) return false;
    const std::optional<std::size_t> column =
        row[kColumn].text().empty() ? kNoColumn : table->schema.find(row[kColumn].text());
    if (!column || !within(row[kKind], 0, raw(IndexKind::ForeignKey)) ||
        !within(row[kPosition], 1, ix::kMaxKeyColumns)) {
      return false;
    }
    auto index = std::ranges::find(table->indexes, row[kName].text(), &IndexDef::name);
    if (index == table->indexes.end()) {
      index = table->indexes.emplace(index);
      index->name = row[kName].text();
      index->kind = static_cast<IndexKind>(row[kKind].integer());
      if (!set_policy(row[kPolicy].integer(), *index) ||
          !claim(row[kFile].text(), index->file_name, index->file))
        return false;
    }
    const auto position = static_cast<std::size_t>(row[kPosition].integer());
    table->catalog_rows.indexes.push_back(rid);
    index->columns.resize(std::max(index->columns.size(), position), kUnread);
    index->options.resize(index->columns.size());
    return std::exchange(index->columns[position - 1], *column) == kUnread;
  }

  bool add_rule(Datums row, Rid rid) {
    if (row[kId].integer() == kRulesId) return apply_view_row(row, rid, views_);
    TableDef* table = owner_of(row);
    if (table == nullptr) return false;
    table->catalog_rows.rules.push_back(rid);
    return apply_rule_row(row, *table);
  }

  static bool is_complete(const TableDef& table) {
    std::size_t next_field = 0;
    for (const rbf::Column& column : table.schema.columns) {
      if (column.name.empty() || column.field < next_field) return false;
      next_field = column.field + 1;
    }
    return next_field > 0 && next_field <= table.schema.version &&
           std::ranges::all_of(table.indexes,
                               [](const IndexDef& index) {
                                 return std::ranges::count(index.columns, kUnread) == 0;
                               }) &&
           has_complete_rules(table);
  }

  Session& session_;
  Catalog& catalog_;

  std::map<std::int64_t, TableDef> tables_;
  std::map<std::string, ViewDef> views_;
  std::set<std::int32_t> view_ids_;
  std::set<std::string> claimed_{"Tables", "Columns", "Indexes", rbf::Log::kName};
};

}  // namespace

void load_catalog(Session& session) {
  Catalog catalog;
  for (const std::int32_t id : {kTablesId, kColumnsId, kIndexesId}) {
    TableDef table = system_table(id);
    table.file = session.transaction().find(table.file_name);
    catalog.add(std::make_shared<TableDef>(std::move(table)));
  }
  session.set_catalog(std::make_shared<Catalog>(catalog));
  Loader(session, catalog).load();
  session.set_catalog(std::make_shared<Catalog>(std::move(catalog)));
}

}  // namespace quire::rm
