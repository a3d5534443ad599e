#include "sql/sql_text.h"

#include <fmt/core.h>

#include <cmath>

#include "base/names.h"
#include "base/text.h"

namespace quire::sql {

std::string literal_text(Datum value) {
  std::string text = to_text(value);
  if (value.kind() == Kind::Blob) return "x'" + text.substr(2) + '\'';
  const bool is_word = is_float(value.kind()) && !std::isfinite(value.number());
  if (value.kind() == Kind::Text || is_time(value.kind()) || is_word) return enquote(text, '\'');
  return is_float(value.kind()) && text.find_first_of(".e") == std::string::npos ? text + ".0"
                                                                                 : text;
}

std::string default_text(const rbf::Column& column) {
  if (column.default_kind == rbf::Default::Expression) {
    const std::string& text = column.default_expression;
    return is_any(lower(text), {"current_date", "current_timestamp"}) ? text : '(' + text + ')';
  }
  if (column.default_kind == rbf::Default::CurrentDate) return "current_date";
  if (column.default_kind == rbf::Default::CurrentTimestamp) return "current_timestamp";
  return column.default_constant.get().is_null() ? "" : literal_text(column.default_constant.get());
}

std::string reference_text(const std::string& parent, std::span<const std::string> columns,
                           const rm::ForeignKeyDef& key) {
  const auto on = [](std::string_view event, rm::Action action) {
    return action == rm::Action::NoAction ? ""
                                          : fmt::format(" on {} {}", event, rm::name_of(action));
  };
  return parent + (columns.empty() ? "" : " (" + join(columns) + ')') +
         on("delete", key.on_delete) + on("update", key.on_update) +
         (key.is_deferred ? " deferrable initially deferred" : "");
}

std::string key_options_text(const rm::TableDef& table, const rm::IndexDef& index,
                             std::size_t key_column) {
  const rm::KeyOptions& options = index.options[key_column];
  const std::size_t column = index.columns[key_column];
  const rbf::Collation own =
      column == rm::kNoColumn ? rbf::Collation::Binary : table.schema.columns[column].collation;
  return (options.collation == own ? "" : fmt::format(" collate {}", name_of(options.collation))) +
         (options.descending ? " desc" : "");
}

std::string policy_text(const rm::IndexDef& index) {
  if (index.policy == ix::Policy::Tuned) return "";
  if (!index.order.is_fixed()) return " policy textbook";
  return fmt::format(" policy textbook keys {}{}", index.order.max_keys,
                     index.order.splits_left ? " split left" : "");
}

std::string describe_type(const rbf::Column& column) {
  return rbf::type_of(column) +
         (column.collation == rbf::Collation::NoCase ? " collate nocase" : "");
}

std::string describe_key(const rm::TableDef& table, const rm::IndexDef& index) {
  std::vector<std::string> parts = table.column_names(index);
  for (std::size_t i = 0; i < parts.size(); ++i) parts[i] += key_options_text(table, index, i);
  return join(parts) + (index.is_partial() ? " where " + index.predicate : "");
}

std::string describe_default(const rbf::Column& column) {
  return column.default_kind == rbf::Default::NextId ? "generated" : default_text(column);
}

std::string describe_references(const rm::TableDef& table, const rbf::Column& column) {
  std::vector<std::string> all;
  for (const rm::ForeignKeyDef& key : table.foreign_keys) {
    if (std::ranges::count(key.columns, column.name) > 0)
      all.push_back(reference_text(key.parent, key.parent_columns, key));
  }
  return join(all, "; ");
}

}  // namespace quire::sql
