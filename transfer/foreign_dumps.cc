#include "transfer/foreign_dumps.h"

#include "base/fail.h"
#include "sql/parser/lexer.h"

namespace quire::transfer {
namespace {

bool has_in(std::string_view text, std::string_view words) {
  return text.find(words) != std::string_view::npos;
}

}  // namespace

void refuse_foreign_dump(std::string_view start) {
  constexpr std::size_t kFirstLine = 32;
  if (start.starts_with("SQLite format 3") ||
      has_in(start.substr(0, kFirstLine), "PRAGMA foreign_keys=OFF;"))
    fail(ErrorCode::Invalid, "this is {}, and not a script for Quire; say: import sqlite 'FILE'",
         start[0] == 'S' ? "an SQLite database" : "a dump of an SQLite database");
  refuse_server_dump(start);
}

void refuse_server_dump(std::string_view start) {
  constexpr std::size_t kHeader = 256;
  constexpr std::string_view kByCsv =
      "make the tables with create table, and bring each one's rows with load";
  const std::string_view header = start.substr(0, kHeader);
  const bool is_pg_text =
      has_in(header, "-- PostgreSQL database") && sql::Lexer(start).peek().is_any({"set", "\\"});
  if (is_pg_text || start.starts_with("PGDMP"))
    fail(ErrorCode::Invalid,
         "this is the output of pg_dump, which Quire does not run; {}, from a file that psql "
         "writes with: \\copy T to 'T.csv' csv header",
         kByCsv);
  const bool is_mysql = has_in(header, "-- MySQL dump") || has_in(header, "-- MariaDB dump") ||
                        has_in(header, "/*!4") || has_in(header, "/*M!");
  if (is_mysql && (has_in(start, ") ENGINE=") || has_in(start, "\nLOCK TABLES ")))
    fail(ErrorCode::Invalid,
         "this is the output of mysqldump, which Quire does not run; {}, from a file that mysql "
         "writes with: mysql --batch -e 'select * from T'",
         kByCsv);
}

}  // namespace quire::transfer
