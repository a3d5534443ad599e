#include "rm/rules/rule_rows.h"

#include <fmt/core.h>

#include "base/names.h"
#include "rbf/record/record.h"

namespace quire::rm {
namespace {

// These names are in the order of rbf::Default.
constexpr std::array<std::string_view, 5> kDefaultKinds{
    "default", "current_date", "current_timestamp", "generated", "default expression"};
constexpr std::string_view kBackfill = "backfill";
constexpr std::string_view kReferences = "references";
constexpr std::string_view kOnUpdate = "on update";
constexpr std::string_view kDeferred = "deferred";
constexpr std::string_view kNoCase = "nocase";
constexpr std::string_view kCheck = "check";
constexpr std::string_view kIndexWhere = "index where";
constexpr std::string_view kIndexExpression = "index expression";
constexpr std::string_view kIndexNoCase = "index nocase";
constexpr std::string_view kIndexDescending = "index desc";
constexpr std::string_view kView = "view";
constexpr std::string_view kViewColumn = "view column";
constexpr std::string_view kViewReads = "view reads";

enum RuleField : std::uint8_t {
  kTable,
  kColumn,
  kKind,
  kValue,
  kKeyName,
  kKeyPosition,
  kParent,
  kParentColumn
};

// A RuleRow is one row of quire_rules. Any member but the kind may be left out, and is then NULL.
struct RuleRow {
  std::optional<std::string_view> column = {};
  std::string_view kind;
  std::optional<std::string> value = {};
  std::optional<std::string_view> key_name = {};
  std::optional<std::size_t> position = {};
  std::optional<std::string> parent = {};
  std::optional<std::string_view> parent_column = {};
};

struct RuleWriter {
  void operator()(const RuleRow& rule) const {
    const auto text = [](const auto& value) { return value ? Datum::of_text(*value) : Datum(); };
    visit(std::array{
        Datum::of_integer(table_id), text(rule.column), Datum::of_text(rule.kind), text(rule.value),
        text(rule.key_name),
        rule.position ? Datum::of_integer(static_cast<std::int64_t>(*rule.position)) : Datum(),
        text(rule.parent), text(rule.parent_column)});
  }

  std::int32_t table_id;
  const std::function<void(Datums)>& visit;
};

// The type of an index's expression is stored as the Columns table has one: 11 is decimal. The
// scale of a decimal follows, as in "11,2".
std::string type_code(Kind kind) {
  return fmt::format("{},{}", raw(widest_type(kind)), scale_of(kind));
}

Kind kind_with_code(std::string_view code) {
  for (auto n = raw(Kind::Integer); n <= raw(decimal_kind(kMaxDigits)); ++n) {
    if (!is_interval(Kind{n}) && type_code(Kind{n}) == code) return Kind{n};
  }
  return Kind::Null;
}

void write_rules(const rbf::Column& column, const RuleWriter& write) {
  RuleRow rule{.column = column.name, .kind = kDefaultKinds.at(raw(column.default_kind))};
  if (column.default_kind == rbf::Default::Expression) rule.value = column.default_expression;
  if (!column.default_constant.get().is_null()) rule.value = to_text(column.default_constant.get());
  if (column.has_default()) write(rule);
  if (column.backfill)
    write({.column = column.name,
           .kind = kBackfill,
           .value = to_text(rbf::RecordView::backfill_of(column))});
  if (column.collation == rbf::Collation::NoCase) write({.column = column.name, .kind = kNoCase});
}

void write_rules(const ForeignKeyDef& key, const RuleWriter& write) {
  for (std::size_t i = 0; i < key.columns.size(); ++i) {
    RuleRow rule{.column = key.columns[i],
                 .kind = kReferences,
                 .value = std::string(name_of(key.on_delete)),
                 .key_name = key.name,
                 .position = i + 1,
                 .parent = key.parent};
    if (!key.parent_columns.empty()) rule.parent_column = key.parent_columns[i];
    write(rule);
  }
  if (key.on_update != Action::NoAction)
    write({.kind = kOnUpdate, .value = std::string(name_of(key.on_update)), .key_name = key.name});
  if (key.is_deferred) write({.kind = kDeferred, .key_name = key.name});
}

void write_rules(const IndexDef& index, const RuleWriter& write) {
  if (index.is_partial())
    write({.kind = kIndexWhere, .value = index.predicate, .key_name = index.name});
  for (std::size_t i = 0; i < index.options.size(); ++i) {
    const KeyOptions& options = index.options[i];
    if (!options.expression.empty())
      write({.kind = kIndexExpression,
             .value = options.expression,
             .key_name = index.name,
             .position = i + 1,
             .parent = type_code(options.kind)});
    if (index.ignores_case(i))
      write({.kind = kIndexNoCase, .key_name = index.name, .position = i + 1});
    if (options.descending)
      write({.kind = kIndexDescending, .key_name = index.name, .position = i + 1});
  }
}

// Returns the item that the row's position names, from 1, and makes the list long enough to have
// it. Returns null if the position is not within the limit.
template <class Item>
Item* item_at(Datums row, std::vector<Item>& items, std::size_t limit) {
  const std::int64_t position = row[kKeyPosition].integer();
  if (position < 1 || std::cmp_greater(position, limit)) return nullptr;
  items.resize(std::max(items.size(), static_cast<std::size_t>(position)));
  return &items[static_cast<std::size_t>(position - 1)];
}

// Returns false if the row names no place in the list, or that place is taken.
bool place_name(Datums row, RuleField field, std::vector<std::string>& names, std::size_t limit) {
  std::string* name = item_at(row, names, limit);
  return name != nullptr && std::exchange(*name, row[field].text()).empty();
}

bool apply_column_rule(std::string_view kind, Datum text, rbf::Column& column) {
  if (kind == kNoCase) {
    column.collation = rbf::Collation::NoCase;
    return column.kind() == Kind::Text;
  }
  if (kind == kDefaultKinds.at(raw(rbf::Default::Expression))) {
    column.default_kind = rbf::Default::Expression;
    column.default_expression = text.text();
    return !column.default_expression.empty();
  }
  Buffer storage;
  const Datum value = text.is_null() ? text : from_text(text.text(), column.kind(), storage);
  if (kind == kBackfill) {
    if (!value.is_null()) rbf::set_backfill(column, value);
    return !value.is_null();
  }
  const auto* found = std::ranges::find(kDefaultKinds, kind);
  if (found == kDefaultKinds.end()) return false;
  column.default_kind = static_cast<rbf::Default>(found - kDefaultKinds.begin());
  column.default_constant = value;
  if (column.default_kind == rbf::Default::Constant) return !value.is_null();
  return value.is_null() && column.suits_default();
}

bool apply_key_rule(std::string_view kind, Datums row, TableDef& table) {
  if (row[kKeyName].is_null()) return false;
  auto key = std::ranges::find(table.foreign_keys, row[kKeyName].text(), &ForeignKeyDef::name);
  if (key == table.foreign_keys.end()) key = table.foreign_keys.emplace(key);
  key->name = row[kKeyName].text();
  if (kind == kDeferred) return !std::exchange(key->is_deferred, true);
  const std::optional<Action> action = action_named(row[kValue].text());
  if (!action) return false;
  (kind == kOnUpdate ? key->on_update : key->on_delete) = *action;
  if (kind == kOnUpdate) return true;
  key->parent = row[kParent].text();
  return !row[kParent].is_null() && table.schema.find(row[kColumn].text()) &&
         place_name(row, kColumn, key->columns, ix::kMaxKeyColumns) &&
         (row[kParentColumn].is_null() ||
          place_name(row, kParentColumn, key->parent_columns, ix::kMaxKeyColumns));
}

bool apply_index_rule(std::string_view kind, Datums row, TableDef& table) {
  const auto index = std::ranges::find(table.indexes, row[kKeyName].text(), &IndexDef::name);
  if (index == table.indexes.end()) return false;
  if (kind == kIndexWhere) return !(index->predicate = row[kValue].text()).empty();
  KeyOptions* options = item_at(row, index->options, index->columns.size());
  if (options == nullptr) return false;
  if (kind == kIndexDescending) return !std::exchange(options->descending, true);
  if (kind == kIndexNoCase) {
    options->collation = rbf::Collation::NoCase;
    return true;
  }
  options->expression = row[kValue].text();
  options->kind = kind_with_code(row[kParent].text());
  return options->kind != Kind::Null;
}

bool apply_check(Datums row, TableDef& table) {
  CheckDef* check = item_at(row, table.checks, kMaxChecks);
  if (check == nullptr || !check->name.empty()) return false;
  *check = {.name = std::string(row[kKeyName].text()), .text = std::string(row[kValue].text())};
  return true;
}

bool is_complete(const ForeignKeyDef& key) {
  return !key.columns.empty() &&
         std::ranges::count(key.columns, "") + std::ranges::count(key.parent_columns, "") == 0 &&
         (key.parent_columns.empty() || key.parent_columns.size() == key.columns.size());
}

bool is_complete(const IndexDef& index, const TableDef& table) {
  for (std::size_t i = 0; i < index.columns.size(); ++i) {
    const KeyOptions& options = index.options[i];
    const bool is_column = index.columns[i] != kNoColumn;
    const Kind kind = is_column ? table.schema.columns[index.columns[i]].kind() : options.kind;
    if (is_column != options.expression.empty() || (index.ignores_case(i) && kind != Kind::Text))
      return false;
  }
  return index.kind < IndexKind::PrimaryKey || !index.has_expressions();
}

}  // namespace

void for_each_rule_row(const TableDef& table, const std::function<void(Datums)>& visit) {
  const RuleWriter write{table.id, visit};
  for (const rbf::Column& column : table.schema.columns) write_rules(column, write);
  for (const ForeignKeyDef& key : table.foreign_keys) write_rules(key, write);
  for (const IndexDef& index : table.indexes) write_rules(index, write);
  std::size_t position = 0;
  for (const CheckDef& check : table.checks)
    write({.kind = kCheck, .value = check.text, .key_name = check.name, .position = ++position});
}

bool apply_rule_row(Datums row, TableDef& table) {
  const std::string_view kind = row[kKind].text();
  if (kind == kCheck) return apply_check(row, table);
  if (kind == kReferences || kind == kOnUpdate || kind == kDeferred)
    return apply_key_rule(kind, row, table);
  if (is_any(kind, {kIndexWhere, kIndexExpression, kIndexNoCase, kIndexDescending}))
    return apply_index_rule(kind, row, table);
  const std::optional<std::size_t> column = table.schema.find(row[kColumn].text());
  return column && apply_column_rule(kind, row[kValue], table.schema.columns[*column]);
}

bool has_complete_rules(const TableDef& table) {
  return std::ranges::count(table.checks, "", &CheckDef::name) == 0 &&
         std::ranges::all_of(table.foreign_keys,
                             [](const auto& key) { return is_complete(key); }) &&
         std::ranges::all_of(table.indexes,
                             [&](const auto& index) { return is_complete(index, table); });
}

void for_each_rule_row(const ViewDef& view, const std::function<void(Datums)>& visit) {
  const RuleWriter write{kRulesId, visit};
  write({.kind = kView, .value = view.text, .key_name = view.name, .position = view.id});
  std::size_t position = 0;
  for (const std::string& column : view.columns)
    write({.column = column, .kind = kViewColumn, .key_name = view.name, .position = ++position});
  for (const auto& [source, names] : view.reads) {
    write({.kind = kViewReads, .key_name = view.name, .parent = source});
    for (const std::string& name : names)
      write({.kind = kViewReads, .key_name = view.name, .parent = source, .parent_column = name});
  }
}

bool apply_view_row(Datums row, Rid rid, std::map<std::string, ViewDef>& views) {
  if (row[kKeyName].text().empty()) return false;
  ViewDef& view = views[lower(row[kKeyName].text())];
  view.name = row[kKeyName].text();
  view.catalog_rows.push_back(rid);
  const std::string_view kind = row[kKind].text();
  if (kind == kViewReads) {
    std::set<std::string>& names = view.reads[std::string(row[kParent].text())];
    if (!row[kParentColumn].is_null()) names.emplace(row[kParentColumn].text());
    return !row[kParent].is_null();
  }
  const std::int64_t position = row[kKeyPosition].integer();
  if (kind == kView) {
    view.text = row[kValue].text();
    return position > 0 && std::exchange(view.id, static_cast<std::int32_t>(position)) == 0;
  }
  return kind == kViewColumn && place_name(row, kColumn, view.columns, rbf::kMaxColumns);
}

}  // namespace quire::rm
