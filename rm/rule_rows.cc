#include "rm/rule_rows.h"

#include "base/names.h"
#include "rbf/record/record.h"

namespace quire::rm {
namespace {

// These names are in the order of rbf::Default.
constexpr std::array<std::string_view, 4> kDefaultKinds{"default", "current_date",
                                                        "current_timestamp", "generated"};
constexpr std::string_view kBackfill = "backfill";
constexpr std::string_view kReferences = "references";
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
  kParentColumn,
  kRuleFields
};

bool apply_value(std::string_view kind, Datum text, rbf::Column& column) {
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

bool apply_reference(Datums row, TableDef& table) {
  const std::int64_t position = row[kKeyPosition].integer();
  if (row[kKeyName].is_null() || row[kParent].is_null() || position < 1 ||
      std::cmp_greater(position, ix::kMaxKeyColumns))
    return false;
  auto key = std::ranges::find(table.foreign_keys, row[kKeyName].text(), &ForeignKey::name);
  if (key == table.foreign_keys.end()) key = table.foreign_keys.emplace(key);
  key->name = row[kKeyName].text();
  key->parent = row[kParent].text();
  const auto place = [&](std::vector<std::string>& names, Datum name) {
    names.resize(std::max(names.size(), static_cast<std::size_t>(position)));
    return std::exchange(names[static_cast<std::size_t>(position - 1)], name.text()).empty();
  };
  const std::optional<OnDelete> action = action_named(row[kValue].text());
  key->on_delete = action.value_or(OnDelete::NoAction);
  return action && place(key->columns, row[kColumn]) &&
         (row[kParentColumn].is_null() || place(key->parent_columns, row[kParentColumn]));
}

}  // namespace

void for_each_rule_row(const TableDef& table, const std::function<void(Datums)>& visit) {
  std::array<Datum, kRuleFields> row{Datum::of_integer(table.id)};
  const auto give = [&](const std::string& column, std::string_view kind, Datum value) {
    const std::string text = to_text(value);
    row[kColumn] = Datum::of_text(column);
    row[kKind] = Datum::of_text(kind);
    row[kValue] = value.is_null() ? value : Datum::of_text(text);
    visit(row);
  };
  for (const rbf::Column& column : table.schema.columns) {
    if (column.has_default())
      give(column.name, kDefaultKinds.at(raw(column.default_kind)), column.default_constant.get());
    if (column.backfill) give(column.name, kBackfill, rbf::RecordView::backfill_of(column));
  }
  for (const ForeignKey& key : table.foreign_keys) {
    for (std::size_t i = 0; i < key.columns.size(); ++i) {
      row[kKeyName] = Datum::of_text(key.name);
      row[kKeyPosition] = Datum::of_integer(static_cast<std::int64_t>(i + 1));
      row[kParent] = Datum::of_text(key.parent);
      row[kParentColumn] =
          key.parent_columns.empty() ? Datum() : Datum::of_text(key.parent_columns[i]);
      give(key.columns[i], kReferences, Datum::of_text(name_of(key.on_delete)));
    }
  }
}

bool apply_rule_row(Datums row, TableDef& table) {
  const std::optional<std::size_t> column = table.schema.find(row[kColumn].text());
  if (!column) return false;
  return row[kKind].text() == kReferences
             ? apply_reference(row, table)
             : apply_value(row[kKind].text(), row[kValue], table.schema.columns[*column]);
}

bool has_complete_rules(const TableDef& table) {
  return std::ranges::all_of(table.foreign_keys, [](const ForeignKey& key) {
    return std::ranges::count(key.columns, "") + std::ranges::count(key.parent_columns, "") == 0 &&
           (key.parent_columns.empty() || key.parent_columns.size() == key.columns.size());
  });
}

void for_each_rule_row(const ViewDef& view, const std::function<void(Datums)>& visit) {
  using Field = std::pair<RuleField, Datum>;
  const auto give = [&](std::string_view kind, Field first, Field second) {
    std::array<Datum, kRuleFields> row{Datum::of_integer(kRulesId)};
    row[kKind] = Datum::of_text(kind);
    row[kKeyName] = Datum::of_text(view.name);
    for (const auto& [field, value] : {first, second}) row.at(field) = value;
    visit(row);
  };
  give(kView, {kValue, Datum::of_text(view.text)}, {kKeyPosition, Datum::of_integer(view.id)});
  std::int64_t position = 0;
  for (const std::string& column : view.columns)
    give(kViewColumn, {kColumn, Datum::of_text(column)},
         {kKeyPosition, Datum::of_integer(++position)});
  for (const auto& [source, names] : view.reads) {
    give(kViewReads, {kParent, Datum::of_text(source)}, {kParentColumn, Datum()});
    for (const std::string& name : names)
      give(kViewReads, {kParent, Datum::of_text(source)}, {kParentColumn, Datum::of_text(name)});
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
  if (kind != kViewColumn || position < 1 || std::cmp_greater(position, rbf::kMaxColumns))
    return false;
  view.columns.resize(std::max(view.columns.size(), static_cast<std::size_t>(position)));
  return std::exchange(view.columns[static_cast<std::size_t>(position - 1)], row[kColumn].text())
      .empty();
}

}  // namespace quire::rm
