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
  if (column.default_kind == rbf::Default::CurrentDate) return "current_date";
  if (column.default_kind == rbf::Default::CurrentTimestamp) return "current_timestamp";
  return column.default_constant.get().is_null() ? "" : literal_text(column.default_constant.get());
}

std::string reference_text(const std::string& parent, std::span<const std::string> columns,
                           OnDelete action) {
  return parent + (columns.empty() ? "" : " (" + join(columns) + ')') +
         (action == OnDelete::NoAction ? "" : fmt::format(" on delete {}", rm::name_of(action)));
}

std::string policy_text(const rm::IndexDef& index) {
  if (index.policy == ix::Policy::Tuned) return "";
  if (!index.order.is_fixed()) return " policy textbook";
  return fmt::format(" policy textbook keys {}{}", index.order.max_keys,
                     index.order.splits_left ? " split left" : "");
}

std::string describe_default(const rbf::Column& column) {
  return column.default_kind == rbf::Default::NextId ? "generated" : default_text(column);
}

std::string describe_references(const rm::TableDef& table, const rbf::Column& column) {
  std::vector<std::string> all;
  for (const ForeignKey& key : table.foreign_keys) {
    if (std::ranges::count(key.columns, column.name) > 0)
      all.push_back(reference_text(key.parent, key.parent_columns, key.on_delete));
  }
  return join(all, "; ");
}

}  // namespace quire::sql
