// Reads a database through SQLite's library: the user's file, or a temporary one that a script has
// made.
#include "base/fail.h"
#include "transfer/sqlite/library.h"
#include "transfer/sqlite/script.h"

namespace quire::transfer::sqlite {
namespace {

class Database final : public Source {
 public:
  Database(const std::string& path, const Tick& tick) : connection_(path, tick) {}

  // A script's virtual tables are only listed, since the library may lack their modules.
  void run_script(const InputFile& file) {
    StatementReader reader(file);
    for (std::string_view statement; !(statement = reader.next()).empty();) {
      sql::Lexer lexer(statement);
      try {
        // SQLite would take a zero byte for the statement's end.
        if (statement.find('\0') != std::string_view::npos)
          fail(ErrorCode::Invalid, "the statement has a zero byte, so this is no script in UTF-8");
        if (lexer.accept("create", "virtual")) {
          virtual_tables_.emplace_back(statement);
        } else if (lexer.peek().is("rollback") && !lexer.peek(1).is("to")) {
          fail(ErrorCode::Invalid,
               "the script rolls back, as a dump does if SQLite met errors in writing it");
        } else if (!lexer.accept("create", "table") || !lexer.peek().is("sqlite_sequence")) {
          connection_.run(statement);
        }
      } catch (const Error& error) {
        fail(error.code(), "line {}: {}", reader.line(), error.what());
      }
    }
    if (connection_.is_in_transaction())
      fail(ErrorCode::Invalid, "it ends before its commit, and so may have been cut short");
  }

  void survey(Schema& schema, const RowVisitor& visit) override {
    for (const std::string& statement : virtual_tables_) schema.define(statement);
    connection_.run("begin");
    connection_.run(
        "select name, sql from sqlite_master where sql is not null order by rootpage > 0, type <> "
        "'table', rowid",
        [&](Datums row) {
          try {
            schema.define(row[1].text());
          } catch (const Error& error) {
            fail(error.code(), "the definition of {}: {}", quoted(row[0]), error.what());
          }
        });
    read_again(schema, visit);
  }

  void read_again(Schema& schema, const RowVisitor& visit) override {
    for (const SourceTable& table : schema.tables) {
      if (table.is_internal && table.name != "sqlite_sequence") continue;
      // In double quotes, a name that the table lacks would be taken for a string.
      std::vector<std::string> columns;
      for (const SourceColumn& column : table.columns) columns.push_back(enquote(column.name, '`'));
      connection_.run(
          fmt::format("select {} from {} not indexed", join(columns), enquote(table.name, '`')),
          [&](Datums row) { visit(table, row); });
    }
  }

 private:
  Connection connection_;
  std::vector<std::string> virtual_tables_;
};

}  // namespace

std::unique_ptr<Source> open_database(const std::string& path, const Tick& tick) {
  return std::make_unique<Database>(path, tick);
}

std::unique_ptr<Source> run_script(const InputFile& file, const Tick& tick) {
  auto database = std::make_unique<Database>("", tick);
  database->run_script(file);
  return database;
}

}  // namespace quire::transfer::sqlite
