#include "sqlite/types/texts.h"

#include "sqlite/types/values.h"

namespace quire::sqlite {
namespace {

int compare_caseless(void* /*context*/, int a_size, const void* a, int b_size,
                     const void* b) noexcept {
  return detail::compare_in_any_case(
      {static_cast<const char*>(a), static_cast<std::size_t>(a_size)},
      {static_cast<const char*>(b), static_cast<std::size_t>(b_size)});
}

}  // namespace

void register_caseless_collation(sqlite3* db) {
  const int status =
      sqlite3_create_collation(db, kCaselessCollation, SQLITE_UTF8, nullptr, compare_caseless);
  if (status != SQLITE_OK) throw Failure(status, sqlite3_errmsg(db));
}

bool ignores_case(ColumnType type) { return is_text(type.type) && type.scale == 1; }

std::vector<Column> columns_of(const TableView& table) {
  std::vector<Column> columns = table.columns();
  const std::vector<detail::ColumnRules> rules = detail::column_rules(table);
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (rules[i].ignores_case) columns[i].type.scale = 1;
  }
  return columns;
}

}  // namespace quire::sqlite
