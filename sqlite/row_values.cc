#include "sqlite/row_values.h"

#include <cctype>
#include <charconv>

namespace quire::sqlite {
namespace {

constexpr std::string_view kSpace = " \t\n\v\f\r";

void skip_past(std::string_view& text, std::string_view end) {
  const std::size_t place = text.find(end);
  text.remove_prefix(place == std::string_view::npos ? text.size() : place + end.size());
}

std::string_view without_leading_comments(std::string_view text) {
  while (true) {
    text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
    if (!text.starts_with("--") && !text.starts_with("/*")) return text;
    skip_past(text, text.starts_with("--") ? "\n" : "*/");
  }
}

bool has_in_after_parenthesis(std::string_view sql) {
  for (skip_past(sql, ")"); !sql.empty(); skip_past(sql, ")")) {
    const std::string rest(without_leading_comments(sql).substr(0, 3));
    if (rest.size() > 2 && sqlite3_strnicmp(rest.c_str(), "in", 2) == 0 &&
        std::isalnum(static_cast<unsigned char>(rest[2])) == 0)
      return true;
  }
  return false;
}

}  // namespace

NumberForText::NumberForText(int column, sqlite3_value* number)
    : column_(column),
      number_(sqlite3_value_double(number)),
      spelling_(sqlite3_value_type(number) == SQLITE_INTEGER
                    ? std::to_string(sqlite3_value_int64(number))
                    : format("%!.15g", number_)) {}

bool NumberForText::is_respelt_in(std::string_view text) const {
  if (text == spelling_) return false;
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  text = text.substr(0, text.find_last_not_of(kSpace) + 1);
  if (text.starts_with('+')) text.remove_prefix(1);
  double number = 0;
  const auto [stop, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && stop == text.end() && number == number_;
}

bool may_run_row_value_in(sqlite3* db) {
  bool is_found = false;
  const auto look_in = [&](const void* sql) {
    is_found =
        is_found || (sql != nullptr && has_in_after_parenthesis(static_cast<const char*>(sql)));
  };
  for (sqlite3_stmt* each = nullptr; (each = sqlite3_next_stmt(db, each)) != nullptr;) {
    if (sqlite3_stmt_busy(each) != 0) look_in(sqlite3_sql(each));
  }
  run(db, "select sql from sqlite_temp_master where type = 'view'",
      [&](sqlite3_stmt* row) { look_in(sqlite3_column_text(row, 0)); });
  return is_found;
}

}  // namespace quire::sqlite
